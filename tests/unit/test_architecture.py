import ast
import inspect
import re
import subprocess
import sys
from collections import namedtuple
from functools import cache

from helpers import ROOT, STUDY, analysis_of
from running import configure

from prescriptive.cautions import KINDS
from prescriptive.config.outcome_keys import OutcomeKeys
from prescriptive.trial.outcome import kinds
from prescriptive.workflow import stages
from prescriptive.workflow.bridge import RUN, Bridge
from prescriptive.workflow.code import IMPORTS, reached_from

PACKAGE = ROOT / "src/prescriptive"
BASIC = {"errors", "array_types", "sequences", "files", "records", "parallel", "cautions", "config"}
LIBRARY_HOMES = {
    **dict.fromkeys(["matplotlib", "jinja2", "docx"], "report"),
    **dict.fromkeys(["openpyxl", "pyarrow", "pyreadstat", "xlrd"], "formats"),
    "numba": "stats",
    "snakemake": "workflow",
    "rdata": None,
}


@cache
def modules():
    """Return each module's nodes, by its path within the package. Imports for mypy are left out."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        if path.parent != PACKAGE or path.name[0] != "_":
            body = ast.parse(path.read_text()).body
            runs = [n for n in body if getattr(getattr(n, "test", 0), "id", "") != "TYPE_CHECKING"]
            found[path.relative_to(PACKAGE)] = [node for each in runs for node in ast.walk(each)]
    return found


def package_of(path):
    return path.parts[0].removesuffix(".py")


def nodes():
    return [(package_of(path), node) for path, own in modules().items() for node in own]


def imports():
    """Yield each importing module's path, and the parts of the whole name that it imports."""
    for path, own in modules().items():
        for node in own:
            if isinstance(node, ast.Import):
                yield from ((path, name.name.split(".")) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = ["prescriptive", *path.parts][: -node.level] if node.level else []
                module = above + (node.module.split(".") if node.module else [])
                yield from ((path, [*module, name.name]) for name in node.names)


def test_imports_follow_the_table_that_fingerprints_rest_on():
    wrong = []
    for path, (library, *rest) in imports():
        package = package_of(path)
        if library != "prescriptive":
            wrong += [(path, library)] * (LIBRARY_HOMES.get(library, package) != package)
        elif package not in ("workflow", "commands"):
            allowed = BASIC | (reached_from([package]) if package in IMPORTS else set())
            wrong += [(path.as_posix(), rest)] * (rest[0] not in allowed)
    assert wrong == [("trial/outcome.py", ["outcomes", "registry", "KINDS"])]


def test_a_stage_declares_the_packages_that_it_calls():
    for stage in stages.STAGES.values():
        called = set(re.findall(r"from prescriptive\.(\w+)", inspect.getsource(stage.function)))
        assert called
        assert called <= reached_from(stage.packages), stage.name


def test_the_report_can_reach_no_patients_row():
    """It may import records, and the kinds of outcome for their words."""
    records = r"\.(records|descriptions|saved_rule|findings|summary|provenance|estimate|scales)\."
    others = r"\.(report|outcomes?|margin|errors|files|parallel|sequences|array_types)\.|NOT_RAND"
    for path, name in imports():
        if package_of(path) == "report" and path.stem != "simulations":
            assert name[0] != "pandas", path
            if name[0] == "prescriptive":
                assert re.search(f"{records}|{others}", ".".join(name)), (path, name)


def test_smallest_count_is_applied_in_one_place():
    users = {path.as_posix() for path, name in imports() if "disclosure" in name}
    assert {user for user in users if not user.startswith("results/disclosure/")} == {
        "results/stage.py",
        "commands/overview.py",  # to ask for no limit on a terminal
        *("workflow/stages.py", "workflow/trial_reading.py"),  # to refuse an arm early
    }


def test_no_package_uses_anothers_private_names():
    assert [name for _, name in imports() if name[-1].startswith("_")] == []
    defined, used = set(), set()
    for part, node in nodes():
        if isinstance(node, ast.FunctionDef):
            defined.add((part, node.name))
        elif isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
            (defined if isinstance(node.ctx, ast.Store) else used).add((part, node.attr))
    assert used - defined == {("workflow", "_exit"), ("parallel", "_exit")}  # of the module os


def test_only_the_config_loader_holds_an_untyped_dictionary():
    holders = [p.name for p in PACKAGE.rglob("*.py") if "dict[str, Any]" in p.read_text()]
    assert holders == ["loading.py"]


def test_the_architecture_page_matches_the_tree():
    page = (ROOT / "docs/architecture.md").read_text()
    listed = set(re.findall(r"(?m)^\| `(\w+)(?:/|\.py)` ", page.split("## The package")[1]))
    assert listed == {path.stem for path in PACKAGE.glob("[a-z]*") if path.name != "py.typed"}


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("[bdt]*/*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_kind_of_warning_is_ranked_used_and_documented():
    used = {
        node.args[0].value
        for _, node in nodes()
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Caution"
        and isinstance(node.args[0], ast.Constant)
    }
    section = (ROOT / "docs/files.md").read_text()
    assert used == set(KINDS)
    assert set(KINDS) - set(re.findall(r"`(\w+)`", section)) == set()


def test_a_writer_and_the_index_load_no_statistics():
    program = "import sys, prescriptive.report.html, prescriptive.report.index; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"numpy", "pandas", "matplotlib"} & set(loaded) == set()


def test_every_sort_that_may_meet_ties_is_stable():
    """numpy's default sort orders ties differently on processors with AVX-512."""
    unstable = [
        f"{path.name}:{node.lineno}"
        for path in [*PACKAGE.rglob("*.py"), *ROOT.glob("tests/**/*.py")]
        if "sort" in path.read_text()
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("argsort", "sort_values")
        and "kind='stable'" not in map(ast.unparse, node.keywords)
    ]
    assert unstable == []


def test_snakemake_is_steered_only_as_its_manual_says():
    """It is imported only to be launched. No time is set, and no thread or argument is read."""
    rules = "".join(path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("rules/*.smk")])
    assert re.findall(r"(?<![\w.])workflow\b.", rules) == ["workflow,"]
    assert not re.search(r"(?m)^ *(import|from) (?!prescriptive)", rules)
    assert {(p.name, *n) for p, n in imports() if n[0] == "snakemake"} == {
        ("launch.py", "snakemake", "cli")
    }
    used = {
        ast.unparse(node)
        for package, node in nodes()
        if package in ("workflow", "commands") and isinstance(node, ast.Attribute)
    }
    assert used.isdisjoint({"os.utime", "threading.enumerate", "threading.Timer", "sys.modules"})
    assert "argv" not in (PACKAGE / "workflow/bridge.py").read_text() + rules


def test_only_a_kinds_own_code_knows_which_kind_an_outcome_is():
    """Others hold an `Outcome`, so mypy refuses them any field that only one kind has."""
    importers = {path.as_posix() for path, name in imports() if name[1:2] == ["outcomes"]}
    assert {name for name in importers if not name.startswith("outcomes/")} == {
        "trial/outcome.py",  # which loads them
        "report/outcome.py",  # their figures
        "api.py",  # `Censored` and `Visits`
    }
    for kind in kinds():
        name = kind.model_fields["kind"].default
        naming = {
            package_of(path)
            for path, own in modules().items()
            for node in own
            if isinstance(node, ast.Compare) and re.search(rf"kind .*'{name}'", ast.unparse(node))
        }
        assert naming == set(), name


def test_only_the_readers_of_a_kind_see_its_keys():
    keys = OutcomeKeys.model_fields.keys() - {"outcome", "better"}
    readers = {
        path.as_posix()
        for path, own in modules().items()
        for node in own
        if isinstance(node, ast.Attribute) and node.attr in keys
        if re.search(r"(analysis|keys|entry)$", ast.unparse(node.value))
    }
    assert {name for name in readers if not re.match("outcomes|config|stard", name)} == {
        *("tables/shaped.py", "tables/source.py"),  # a table may have a row for each visit
        "tables/patterns.py",  # a pattern may name each visit's column
    }


def test_the_bridge_reads_only_two_of_snakemakes_unlisted_attributes(here, monkeypatch):
    """A stand-in for Snakemake's `workflow` notes what is asked of it, however that is spelt."""
    asked = set()

    class Spy:
        def __getattr__(self, name):
            asked.add(name)
            raise AttributeError(name)

    monkeypatch.setenv(RUN, "")
    configure(here, STUDY)
    bridge = Bridge(Spy(), {}, str)
    for name in stages.stages_of(analysis_of(**STUDY)):
        for function in (bridge.settings, bridge.due, bridge.sources, bridge.receipts_before):
            function(name.name)(namedtuple("Wildcards", "analysis")("study"))
    assert asked == {"config_settings", "rules"}
