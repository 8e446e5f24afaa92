"""Write each chapter as a notebook beside its source. ``make lab`` and Binder run this."""

import sys
from pathlib import Path
from typing import Any

import nbformat

from lossnets._files.writing import write_atomically
from lossnets._installation import ROOT, digest
from lossnets.reproduce._book._jupyter import Converter
from lossnets.reproduce._notebooks import configured

_MARK = "lossnets_digest"  # in a notebook's metadata: the digest of its cells as we wrote them


def write_notebooks(sources: Path = ROOT) -> None:
    """Write those that are missing or out of date, but never over one that has been edited."""
    notebooks = configured(sources, "standard", (), {})
    converter = Converter(notebooks, sources)
    for notebook in notebooks:
        path, node = (
            notebook.path.with_suffix(".ipynb"),
            converter.convert(notebook, notebook.read()),
        )
        node.metadata[_MARK] = _digest(node)
        if path.exists():
            old = nbformat.read(path, 4)
            if old.metadata.get(_MARK) == node.metadata[_MARK]:
                continue
            if old.metadata.get(_MARK) != _digest(old):
                notice = f"{path} is out of date, but has your edits; move it to get the new one"
                print(f"lossnets: warning: {notice}", file=sys.stderr)
                continue
        write_atomically(path, nbformat.writes(node).encode())


def _digest(node: Any) -> str:
    return digest(*(cell.source for cell in node.cells))


if __name__ == "__main__":
    try:
        write_notebooks()
    except (OSError, ValueError) as error:  # the second is a notebook that cannot be read
        sys.exit(f"lossnets: error: {error}")
