"""Write the record. ``make record`` runs this, on the chapters that are named or on all."""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from joblib import cpu_count

import lossnets
from lossnets import InputError
from lossnets_book.building import exit_on_error, locked
from lossnets_book.building.execute import execute
from lossnets_book.common import ROOT, BuildError, versions
from lossnets_book.notebooks import RECORDING, Notebook, configured, selected
from lossnets_book.record.files import DRAFT

_CODE = ("src", "book/lossnets_book", "notebooks", "data")


def record(only: Sequence[str] = (), sources: Path = ROOT, work: Path = Path("_build")) -> None:
    """Run each chapter that this very code has yet to record, and write it as soon as it ends."""
    notebooks = [n for n in selected(configured(sources, RECORDING, only, {}), only) if n.record]
    if not notebooks:
        raise InputError(f"no chapter of {', '.join(only)} has a record")
    commit, work = _commit(sources), work.resolve()

    def write(notebook: Notebook) -> None:
        assert notebook.record
        own = {"python": platform.python_version(), "lossnets": lossnets.__version__}
        facts = {
            "chapter": notebook.name,
            "commit": commit,
            "date": date.today().isoformat(),
            "parameters": notebook.choices,
            "versions": own | versions(),
            "machine": _machine(),
            "key": notebook.key,
        }
        notebook.record.write((notebook.folder(work) / DRAFT).read_bytes(), facts)

    with locked(work):
        due = [notebook for notebook in notebooks if not _is_current(notebook)]
        for notebook in due:
            if notebook.result(work):
                write(notebook)
        execute(due, work, cpu_count(), None, write)


def _is_current(notebook: Notebook) -> bool:
    with suppress(BuildError):
        return bool(notebook.record and notebook.record.facts()["key"] == notebook.key)
    return False


def _commit(sources: Path) -> str:
    """The commit that the record names, which must hold all that the chapters run."""

    def git(*arguments: str) -> str:
        try:
            options = {"cwd": sources, "check": True, "capture_output": True}
            return subprocess.run(["git", *arguments], encoding="utf-8", **options).stdout.strip()  # type: ignore[call-overload]
        except (OSError, subprocess.CalledProcessError):
            raise InputError(f"the record names its commit, and {sources} has none") from None

    if changes := git("status", "--porcelain", *_CODE, ":!data/record"):
        raise InputError(f"the record names its commit, so commit these first:\n{changes}")
    return git("rev-parse", "HEAD")


def _machine() -> dict[str, object]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, KeyError):
        cpu = dict(re.findall(r"(?m)^(.*?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
        processor = f"{cpu['model name']}, family {cpu['cpu family']}"
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": processor, "cores": os.cpu_count(), "system": system}


if __name__ == "__main__":
    with exit_on_error():
        record(sys.argv[1:])
