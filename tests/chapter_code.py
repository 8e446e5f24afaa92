"""A chapter's own code, for the tests of what a notebook defines."""

import ast
from functools import cache
from types import SimpleNamespace

from lossnets._installation import ROOT
from lossnets_book.notebooks import configured

NOTEBOOKS = {notebook.name: notebook for notebook in configured(ROOT, "quick", (), {})}
HIDDEN = {"hide-input", "remove-input", "remove-cell"}


def tags(cell):
    return set(cell.metadata.get("tags", ()))


def visible(name):
    """The cells of code that a reader of the page sees."""
    cells = NOTEBOOKS[name].read().cells
    return [cell for cell in cells if cell.cell_type == "code" and not tags(cell) & HIDDEN]


@cache
def defined(name):
    """The imports, functions and CONSTANTS of a chapter's visible cells. Nothing else is run."""

    def is_definition(line):
        if isinstance(line, ast.Assign):
            return ast.unparse(line.targets[0]).isupper()
        return isinstance(line, ast.Import | ast.ImportFrom | ast.FunctionDef)

    lines = [line for cell in visible(name) for line in ast.parse(cell.source).body]
    names = {}
    exec(compile(ast.Module([*filter(is_definition, lines)], []), name, "exec"), names)
    return SimpleNamespace(**names)
