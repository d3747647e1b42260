"""The expressions of `derive` and `where`, as trees. Python parses them, and runs nothing."""

import ast
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from prescriptive.errors import InputError, suggestion

LONGEST, DEEPEST = 2000, 120  # characters; levels, of which a sum takes one for each term
# Each function's least and greatest number of arguments.
FUNCTIONS = {
    **dict.fromkeys(["abs", "exp", "log", "log10", "sqrt", "is_blank", "number"], (1, 1)),
    "round": (1, 2),
    **dict.fromkeys(["min", "max", "mean", "mean_known", "sum"], (1, LONGEST)),
    "days_between": (2, 2),
    "if_else": (3, 3),
}
OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negative", ast.UAdd: "sum"},
}
TOKEN = re.compile(
    r"""`(?P<quoted>[^`]+)`|(?P<text>'[^']*'|"[^"]*")"""
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])"
    r"|(?P<word>[^\W\d][\w.]*)|(?P<sign>\*\*|[<>=!]=|[-+*/<>(),\[\]])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Column:
    name: str


@dataclass(frozen=True)
class Operation:
    name: str  # an operator or a function; `in` takes its list as further operands
    operands: tuple["Expression", ...]


Expression = Column | Operation | float | str


def parse(source: str) -> Expression:
    if len(source) > LONGEST:
        raise InputError(f"it is longer than {LONGEST:,} characters. Derive it in several steps.")
    leaves: list[Expression] = []
    shape = " ".join(_stand_in(token, leaves) for token in TOKEN.finditer(source))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(shape, mode="eval")
    except (SyntaxError, RecursionError, MemoryError) as error:
        if not isinstance(error, SyntaxError) or "nested" in str(error):
            raise _too_deep() from None
        raise InputError(
            "it is not a whole expression. Check its brackets and operators, and put `backticks` "
            "around a column whose name is not a plain word."
        ) from None
    return _Builder(leaves).build(tree.body, 1)


def columns_in(expression: Expression) -> list[str]:
    if isinstance(expression, Operation):
        return [name for operand in expression.operands for name in columns_in(operand)]
    return [expression.name] if isinstance(expression, Column) else []


def conjuncts(source: str) -> list[str]:
    """Return the texts of the conditions that must all hold for an expression to hold."""
    depth, outermost = 0, []
    for token in TOKEN.finditer(source):
        depth -= token[0] in (")", "]")
        if depth == 0:
            outermost.append(token)
        depth += token[0] in ("(", "[")
    words = [token[0] for token in outermost]
    if words == ["(", ")"]:
        return conjuncts(source[outermost[0].end() : outermost[1].start()])
    if "or" in words or "and" not in words:
        return [source.strip()]
    joint = outermost[words.index("and")]
    return conjuncts(source[: joint.start()]) + conjuncts(source[joint.end() :])


def renamed(source: str, rename: Callable[[str], str]) -> str:
    """Return an expression's text, with each of its columns under a new name."""
    columns = set(columns_in(parse(source)))

    def replace(token: re.Match[str]) -> str:
        name = token["quoted"] or token["word"]
        is_function = token["word"] and source[token.end() :].lstrip().startswith("(")
        if name not in columns or is_function or rename(name) == name:
            return token[0]
        return f"`{rename(name)}`"

    return TOKEN.sub(replace, source)


def _stand_in(token: re.Match[str], leaves: list[Expression]) -> str:
    """Return what Python's parser sees of a token. No text of the user's reaches it."""
    kind, text = token.lastgroup, token[0]
    if kind == "other":
        hint = "Write == to compare." if text == "=" else "Put `backticks` around such a column."
        raise InputError(
            f"{text!r} has no meaning in it, or opens a quotation that never ends. {hint}"
        )
    if kind == "sign" or text in ("and", "or", "not", "in"):
        return text
    if kind == "number":
        if math.isinf(float(text)):
            raise InputError(f"the number {text[:20]} is too large.")
        leaves.append(float(text))
    elif kind == "text":
        leaves.append(text[1:-1])
    else:
        leaves.append(Column(token["quoted"] or text))
    return f"_{len(leaves) - 1}"


def _too_deep() -> InputError:
    return InputError(f"it is nested over {DEEPEST} levels deep. Derive it in several steps.")


@dataclass(frozen=True)
class _Builder:
    leaves: list[Expression]

    def build(self, node: ast.AST, depth: int) -> Expression:
        if depth > DEEPEST:
            raise _too_deep()

        def operation(name: str, *nodes: ast.AST) -> Operation:
            return Operation(name, tuple(self.build(each, depth + 1) for each in nodes))

        match node:
            case ast.Name(id=name):
                return self.leaves[int(name[1:])]
            case ast.BinOp(left, operator, right):
                return operation(OPERATORS[type(operator)], left, right)
            case ast.UnaryOp(unary, operand):
                return operation(OPERATORS[type(unary)], operand)
            case ast.BoolOp(logical, values):
                return operation(OPERATORS[type(logical)], *values)
            case ast.Compare(left, [ast.In()], [ast.List(elts=[_, *_] as items)]):
                return operation("in", left, *items)
            case ast.Compare(left, [ast.NotIn()], [ast.List(elts=[_, *_] as items)]):
                return Operation("not", (operation("in", left, *items),))
            case ast.Compare(left, signs, rights) if all(type(s) in OPERATORS for s in signs):
                pairs = zip(signs, [left, *rights], rights, strict=False)
                if len(signs) > 1 and not all(isinstance(each, ast.Name) for each in rights[:-1]):
                    raise InputError("only a column may stand between two comparisons. Use 'and'.")
                return Operation(
                    "and", tuple(operation(OPERATORS[type(s)], a, b) for s, a, b in pairs)
                )
            case ast.Call(ast.Name() as function, arguments, []):
                return operation(self._function(function, len(arguments)), *arguments)
        raise InputError("it has a list or a bracket out of place. Write a list as: x in [1, 2].")

    def _function(self, node: ast.Name, n_arguments: int) -> str:
        leaf = self.leaves[int(node.id[1:])]
        name = leaf.name if isinstance(leaf, Column) else str(leaf)
        if name not in FUNCTIONS:
            raise InputError(f"'{name}' is not a function. {suggestion(name, FUNCTIONS)}")
        least, most = FUNCTIONS[name]
        if not least <= n_arguments <= most:
            wanted = f"{least} or {'more' if most == LONGEST else most}" if least < most else least
            raise InputError(f"{name} takes {wanted} in its brackets, and has {n_arguments}.")
        return name
