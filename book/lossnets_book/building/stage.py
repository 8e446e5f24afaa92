"""Gather all that jupyter-book reads in one folder: the pages, the chapters and the downloads."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import nbformat

from lossnets_book.building import source
from lossnets_book.building.jupyter import Converter
from lossnets_book.building.page import figures_as_files, page, tidied
from lossnets_book.building.scorecard import Scorecard
from lossnets_book.common import PACKAGE
from lossnets_book.notebooks import Notebook

GENERATED = Path("_generated")

_SCHEMA = (sys.executable, "-m", "lossnets", "schema")
_NOT_RUN = "```{note}\nThis chapter was not executed in this build, so it shows no results.\n```"


def stage(notebooks: Sequence[Notebook], profile: str, sources: Path, work: Path) -> Path:
    """Fill a new folder in `work`, and return it."""
    # The pages of book/ move to the top, so that the front page is the site's own index.html.
    book, folder = sources / "book", work / "stage"
    pages = (path for path in source.files_in(book) if not path.is_relative_to(book / PACKAGE.name))
    contents = {path.relative_to(book): path.read_bytes() for path in pages}
    for name in ("_config.yml", "_toc.yml"):
        contents[Path(name)] = (sources / name).read_bytes().replace(b": book/", b": ")

    executed = {notebook.name: notebook.result(work) for notebook in notebooks}
    verdicts = {n.name: executed[n.name] and n.verdicts(work) for n in notebooks}
    scorecard = Scorecard(verdicts, profile, {n.name: n.profile for n in notebooks})
    texts = scorecard.files() | {
        "model.schema.json": subprocess.check_output(_SCHEMA, encoding="utf-8"),
        "source.md": source.directions(source.Repository.of(sources)),
    }
    contents |= {GENERATED / name: text.encode() for name, text in texts.items()}
    contents[GENERATED / source.ARCHIVE] = source.archive()

    converter = Converter(notebooks, sources)
    for notebook in notebooks:
        path, node = Path("notebooks", f"{notebook.name}.ipynb"), executed[notebook.name]
        download = f"{{download}}`Download this notebook </{(GENERATED / path).as_posix()}>`"
        lead = f"{scorecard.tally(notebook.name)} {download}".strip() if node else _NOT_RUN
        cells = tidied(node or notebook.read())
        contents[GENERATED / path] = nbformat.writes(converter.convert(notebook, cells)).encode()
        contents |= figures_as_files(cells)
        shown = page(cells, lead, notebook.settings, scorecard.closing(notebook.name))
        contents[path] = nbformat.writes(shown).encode()
        for results in notebook.folder(work).glob("*.csv") if node else ():
            contents[path.parent / results.name] = results.read_bytes()

    shutil.rmtree(folder, ignore_errors=True)
    for path, content in contents.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return folder
