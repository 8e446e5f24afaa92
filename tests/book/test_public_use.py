"""The book's code and its notebooks use only the library's public names, as any reader would."""

import ast

import pytest
from chapter_code import NOTEBOOKS

import lossnets
from lossnets_book.common import PACKAGE, ROOT

FILES = [*PACKAGE.rglob("*.py"), *ROOT.glob("book/_sphinx/*.py")]
FILES += [notebook.path for notebook in NOTEBOOKS.values()]
# Python's own, those of a named tuple, and one of Jupyter's.
NOT_THE_LIBRARYS = {"_replace", "_asdict", "_fields", "_kernel_spec"}


def is_public(dotted):
    """Whether each step into one of the library's modules is in that module's ``__all__``."""
    thing, (top, *names) = lossnets, dotted.split(".")
    for name in names if top == "lossnets" else ():
        if not isinstance(thing, type(lossnets)):
            break
        if name not in (*thing.__all__, "__version__", "__file__"):
            return False
        thing = getattr(thing, name)
    return True


def private_uses(source, own=frozenset()):
    """Each import, attribute, keyword or string by which code reaches a private name."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    names = [*imported.values()]
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition("(")[0].partition(".")
            names.append(f"{imported.get(first, '')}.{rest}")
        elif isinstance(node, ast.Constant) and str(node.value).startswith("lossnets."):
            names.append(node.value)
        name = getattr(node, "attr", None) or (isinstance(node, ast.keyword) and node.arg) or ""
        if name.startswith("_") and not name.endswith("__") and name not in own | NOT_THE_LIBRARYS:
            yield name
    yield from (name for name in names if not is_public(name))


def own_names(source):
    """The attributes and methods that a file defines, which it may of course use."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            yield node.target.id
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
            yield node.attr


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_books_code_uses_nothing_private(path):
    source = path.read_text("utf-8")
    assert list(private_uses(source, set(own_names(source)))) == []


@pytest.mark.parametrize(
    "source",
    [
        "from lossnets._installation import ROOT",
        "from lossnets.testbed import _tasks",
        "import lossnets.stations._papers",
        "from lossnets.distributions import Exponential",
        "from lossnets import erlang as e; e.np",
        "evaluate._account",
        "optimise(model, _budget=1)",
        "import_module('lossnets._cli')",
    ],
)
def test_the_check_notices(source):
    assert list(private_uses(source))
