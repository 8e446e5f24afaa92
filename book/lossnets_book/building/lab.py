"""Write each chapter as a notebook beside its source. ``make lab`` and Binder run this."""

import sys
from pathlib import Path
from typing import Any

import nbformat

from lossnets_book.building import exit_on_error
from lossnets_book.building.jupyter import Converter
from lossnets_book.common import ROOT, digest, write_atomically
from lossnets_book.notebooks import configured, read_ipynb

_MARK = "lossnets_digest"  # in a notebook's metadata: the digest of its cells as we wrote them


def write_notebooks(sources: Path = ROOT) -> None:
    """Write the notebooks that are missing or out of date, but never over a reader's edits."""
    notebooks = configured(sources, "standard", (), {})
    converter = Converter(notebooks, sources)
    for notebook in notebooks:
        path = notebook.path.with_suffix(".ipynb")
        old, new = read_ipynb(path), converter.convert(notebook, notebook.read())
        new.metadata[_MARK] = _digest(new)
        if old is not None and old.metadata.get(_MARK) == new.metadata[_MARK]:
            continue
        if old is None and path.exists():
            _warn(path, "cannot be read as a notebook")
        elif old is not None and old.metadata.get(_MARK) != _digest(old):
            _warn(path, "is out of date, but has your edits")
        else:
            write_atomically(path, nbformat.writes(new).encode())


def _warn(path: Path, cause: str) -> None:
    print(f"lossnets: warning: {path} {cause}; move it to get the new one", file=sys.stderr)


def _digest(node: Any) -> str:
    return digest(*(cell.source for cell in node.cells))


if __name__ == "__main__":
    with exit_on_error():
        write_notebooks()
