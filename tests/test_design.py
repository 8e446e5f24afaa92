"""The direction of imports, the public surface, and what a plain install can do."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import lossnets
from lossnets._installation import PACKAGE, ROOT

MODELS = {"stations", "links", "ordered", "entry_state"}
LAYERS = [
    {"_installation", "_validation", "_numerics"},
    {"distributions", "erlang", "_presenting"},
    {"_compiled"},
    {"_graph", "_simulator", "_planning"},
    MODELS,
    {"_files", "_solve", "_what_if", "logs"},
    {"testbed"},
    {"__init__", "reproduce"},
    {"_cli"},
    {"__main__"},
]
NOT_FOR_MODELS = {"matplotlib", "IPython", "dask", "distributed", "jupytext", "nbformat"}


def layer(part):
    """A new module at the top of the package has none, until it is given a place above."""
    return next(n for n, parts in enumerate(LAYERS) if part in parts)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_one_way():
    parts, checked = {path.stem for path in PACKAGE.iterdir()}, 0
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for package, part, *_ in ([*name, ""] for name in imports(path)):
            draws = path.match("_presenting/plot.py")
            assert package != "lossnets_book", path
            assert layer(own) > layer("links") or draws or package not in NOT_FOR_MODELS, path
            if package == "lossnets":
                part = part if part in parts else "__init__"
                assert layer(part) <= layer(own), (path, part)
                solves_as_links = path.name == "structure.py" and part == "links"
                assert own == part or solves_as_links or not {own, part} <= MODELS, (path, part)
                checked += 1
    assert checked > 100


def test_the_diagram_and_the_contributors_page_name_every_part():
    diagram = (ROOT / "book/_static/architecture.svg").read_text("utf-8")
    page = (ROOT / "book/contributing.md").read_text("utf-8")
    folders = {path.parent.name for path in PACKAGE.glob("stations/*/__init__.py")}
    drawn = set(re.findall(r'"bold">([^<]*)<', diagram))
    assert drawn == set().union(*LAYERS, folders, ["lossnets_book", "notebooks/"]) - {
        "__init__",
        "__main__",
        "reproduce",
    }
    assert set(re.findall(r"^\| `(_\w+)` \|", page, re.MULTILINE)) == folders


def test_ci_tries_each_lower_bound_itself():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "tests/lowest.txt").read_text("utf-8").splitlines()
    pins = {r.name: r.specifier for r in map(Requirement, reversed(lines))}  # the oldest Python's
    extras = project["optional-dependencies"]
    needed = [*project["dependencies"], *extras["book"], *extras["cluster"]]
    bounds = [r for r in map(Requirement, needed) if not r.marker]
    assert {"llvmlite", "loky"} <= {r.name for r in bounds}
    for required in bounds:
        (least,) = [bound for bound in required.specifier if bound.operator != "<"]
        (pinned,) = pins[required.name]
        assert Version(pinned.version) == Version(least.version), required


def test_the_public_surface_is_what_was_promised():
    promised = {
        "": """ConvergenceError InputError evaluate optimise plot read_model example size fit
            Coxian Deterministic Empirical Exponential Gamma Lognormal MMPP Periodic Poisson Uniform
            Retry Route Share Station StationNetwork Step StoppingRule Link LinkNetwork LinkRoute
            WhatIf entry_state erlang links logs ordered stations testbed""",
        "erlang": "blocking load servers solve",
        "stations": "Evaluation Optimisation",
        "links": "Evaluation Optimisation",
        "logs": "Fit Sizing",
        "ordered": "Evaluation Optimisation Series evaluate optimise series",
        "testbed": """Batch BudgetError Comparison Evaluator LinkProblem Problem compare method
            run_tasks suite true_values""",
        "entry_state": "Evaluation evaluate single_run",
    }
    for name, names in promised.items():
        module = getattr(lossnets, name) if name else lossnets
        assert set(module.__all__) == set(names.split())
        assert all(hasattr(module, name) for name in module.__all__)


def test_importing_the_library_leaves_the_heavy_packages_alone():
    script = "import sys, lossnets; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"lossnets" in output.split()
    assert not {b"numba", b"matplotlib", b"pandas", b"simpy"} & set(output.split())


def test_a_notebook_from_an_earlier_release_is_told_what_to_do():
    with pytest.raises(ImportError, match="Download the chapter again"):
        from lossnets.reproduce.stations import study  # noqa: F401


@pytest.mark.parametrize(
    ("missing", "arguments", "extra"),
    [
        ("jupytext", [], "book"),
        ("jupyter_book", [], "book"),
        ("distributed", ["--scheduler", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
@pytest.mark.slow
def test_a_missing_extra_says_how_to_install_it(tmp_path, missing, arguments, extra):
    script = f"import sys; sys.modules[{missing!r}] = None; from lossnets._cli import run; run()"
    command = [sys.executable, "-c", script, "book", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=60)
    assert result.returncode == 1
    assert f"pip install '.[{extra}]'" in result.stderr
    assert "Traceback" not in result.stderr
