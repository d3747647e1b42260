import ast
import re
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

from prescriptive.cautions import KINDS
from prescriptive.workflow.job import STAGES

PACKAGE = ROOT / "src/prescriptive"
BASIC = ["errors", "array_types", "sequences", "files", "records", "parallel", "cautions"]
READERS = {"formats", "tables", "stard"}
MAY_IMPORT = {
    **{name: set() for name in BASIC},
    "config": set(),
    "outcomes": {"config"},
    "trial": {"config", "outcomes"},
    "formats": {"config"},
    "tables": {"config", "outcomes", "trial", "formats"},
    "stard": {"config", "outcomes", "trial", "formats", "tables"},
    "kernels": set(),
    "learners": {"outcomes", "trial", "kernels"},
    "results": {"config", "outcomes", "trial"},
    "evaluation": {"outcomes", "trial", "kernels", "learners", "results"},
    "effects": {"outcomes", "trial", "learners", "results", "evaluation"},
    "saved_rules": {"config", "outcomes", "trial", "formats", "tables", "learners", "results"},
    "analysis": {
        "config",
        "outcomes",
        "trial",
        "learners",
        "results",
        "evaluation",
        "effects",
        "saved_rules",
    },
    "simulation": {"config", "outcomes", "trial", "learners", "results", "evaluation"},
    "report": {"config", "outcomes", "trial", "results", "simulation"},
    "workflow": {
        "config",
        "outcomes",
        "trial",
        *READERS,
        "kernels",
        "learners",
        "results",
        "saved_rules",
        "analysis",
        "simulation",
        "report",
    },
    "commands": {
        "config",
        "outcomes",
        "trial",
        *READERS,
        "results",
        "saved_rules",
        "analysis",
        "workflow",
    },
    "cli": set(),
}
LIBRARY_HOMES = {
    "matplotlib": "report",
    "jinja2": "report",
    "docx": "report",
    "statsmodels": "outcomes",
    "numba": "kernels",
    "snakemake": None,
    "rdata": None,
    **dict.fromkeys(["openpyxl", "pyarrow", "pyreadstat", "xlrd"], "formats"),
}


def nodes():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not part.startswith("_"):
            yield from ((part, node) for node in ast.walk(ast.parse(path.read_text())))


def imports():
    for part, node in nodes():
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((part, f"{prefix}{name.name}".split(".")) for name in node.names)


def test_imports_point_one_way():
    order, wrong = list(MAY_IMPORT), []
    for part, (library, *rest) in imports():
        if library == "prescriptive":
            is_allowed = rest[0] in {part, *BASIC, *MAY_IMPORT[part]}
            if not is_allowed or order.index(rest[0]) > order.index(part):
                wrong.append((part, rest))
        elif LIBRARY_HOMES.get(library, part) != part:
            wrong.append((part, library))
    assert wrong == []


def test_no_package_uses_anothers_private_names():
    assert [name for _, name in imports() if name[-1].startswith("_")] == []
    defined, used = set(), set()
    for part, node in nodes():
        if isinstance(node, ast.FunctionDef):
            defined.add((part, node.name))
        elif isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
            (defined if isinstance(node.ctx, ast.Store) else used).add((part, node.attr))
    assert used - defined == {("workflow", "_exit")}  # of the module os


def test_only_the_config_loader_holds_an_untyped_dictionary():
    holders = [p.name for p in PACKAGE.rglob("*.py") if "dict[str, Any]" in p.read_text()]
    assert holders == ["loading.py"]


def test_each_stage_has_one_rule():
    rules = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    pairs = re.findall(r'rule (\w+):(?:(?!rule \w+:).)*?settings\("(\w+)"', rules, re.DOTALL)
    assert sorted(pairs) == sorted((name, name) for name in STAGES)


def test_a_stages_fingerprint_covers_all_that_python_imports_for_it():
    for name in ("covariates", "validate", "report"):
        program = f"import sys, {', '.join(imported_by(STAGES[name]))}\n"
        program += (
            "for module in list(sys.modules.values()): print(getattr(module, '__file__', ''))"
        )
        lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
        loaded = {Path(line) for line in lines if line.startswith(str(PACKAGE))}
        assert len(loaded) > 15
        assert {path.name for path in loaded - files_of(STAGES[name])} == {"__init__.py"}


def test_the_architecture_page_matches_the_tree():
    page = (ROOT / "docs/architecture.md").read_text()
    listed = set(re.findall(r"(?m)^\| `(\w+)(?:/|\.py)` ", page.split("## The package")[1]))
    assert listed == {path.stem for path in PACKAGE.glob("[a-z]*") if path.name != "py.typed"}


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_only_the_outcomes_know_which_kind_an_outcome_is():
    flags = {
        part
        for part, node in nodes()
        if (isinstance(node, ast.arg | ast.keyword) and node.arg in ("binary", "is_share"))
        or (isinstance(node, ast.Attribute) and node.attr == "binary")
    }
    assert flags == {"outcomes"}


def test_every_kind_of_warning_is_ranked_used_and_documented():
    used = {
        node.args[0].value
        for _, node in nodes()
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Caution"
        and isinstance(node.args[0], ast.Constant)
    }
    section = (ROOT / "docs/results.md").read_text().split("## Warnings")[1].split("\n## ")[0]
    assert used == set(KINDS)
    assert set(KINDS) - set(re.findall(r"`(\w+)`", section)) == set()


def test_a_writer_and_the_index_load_no_statistics():
    program = "import sys, prescriptive.report.html, prescriptive.report.index; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"numpy", "pandas", "matplotlib"} & set(loaded) == set()


def test_snakemakes_workflow_object_is_only_handed_on():
    files = [ROOT / "Snakefile", *ROOT.glob("rules/*.smk"), PACKAGE / "workflow/bridge.py"]
    code = "".join(path.read_text() for path in files)
    assert re.findall(r"(?<![\w.])_?workflow\.\w+|getattr\(workflow, .\w+", code) == [
        'getattr(workflow, "config_settings'
    ]


def test_every_sort_that_may_meet_ties_is_stable():
    """numpy's default sort orders ties differently on processors with AVX-512."""
    unstable = [
        f"{path.name}:{node.lineno}"
        for path in [*PACKAGE.rglob("*.py"), *ROOT.glob("tests/**/*.py")]
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("argsort", "sort_values")
        and "kind='stable'" not in map(ast.unparse, node.keywords)
    ]
    assert unstable == []
