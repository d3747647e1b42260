import ast
import re

from helpers import ROOT

PACKAGE = ROOT / "src/prescriptive"
BASIC = {"array_types", "errors", "files", "parallel"}
TRIAL = {"config.schema", "trial"}
MAY_IMPORT = {
    "learners": set(),
    "evaluation": {"learners"},
    "config": {"learners.registry", "stard.design"},
    "trial": set(),
    "assembly": TRIAL,
    "tables": {*TRIAL, "assembly"},
    "stard": {*TRIAL, "assembly", "tables"},
    "analysis": {*TRIAL, "learners", "evaluation", "tables"},
    "simulation": {"config.schema", "learners", "evaluation"},
    "report": {*TRIAL, "analysis", "simulation"},
    "workflow": {
        "config",
        "trial",
        "assembly",
        "tables",
        "stard",
        "analysis",
        "simulation",
        "report",
    },
    "commands": {"config", "trial", "assembly", "tables", "stard", "analysis", "workflow"},
    "cli": set(),
    **{name: set() for name in BASIC},
}
LIBRARY_HOMES = {
    "matplotlib": {"report"},
    "jinja2": {"report"},
    "numba": {"learners"},
    "snakemake": set(),
    **{reader: {"tables"} for reader in ("openpyxl", "pyarrow", "pyreadstat", "xlrd")},
}


def imports():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and not part.startswith("_"):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, f"{prefix}{name.name}.") for name in node.names)


def test_imports_point_one_way():
    wrong = []
    for part, name in imports():
        allowed = tuple(f"prescriptive.{other}." for other in {part, *BASIC, *MAY_IMPORT[part]})
        ours, library = name.startswith("prescriptive."), name.split(".")[0]
        if (ours and not name.startswith(allowed)) or part not in LIBRARY_HOMES.get(
            library, {part}
        ):
            wrong.append((part, name))
    assert wrong == []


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
