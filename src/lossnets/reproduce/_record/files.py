"""A chapter's record on disk. The book's guide to re-executing describes the two files."""

import hashlib
import json
import lzma
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lossnets._files.writing import write_atomically
from lossnets._installation import DATA, digest
from lossnets._validation.errors import BuildError
from lossnets.reproduce._batch import Batch, Result

DRAFT = ".record.jsonl"  # the lines of a chapter that is being recorded, in its own folder
REMEDY = "'lossnets book --profile live' does without the record, and 'make record' writes it anew"


class Record:
    """The files of one chapter, by default in ``LOSSNETS_RECORD`` or else in ``data/record``."""

    def __init__(self, chapter: str, folder: Path | None = None) -> None:
        folder = folder or Path(os.environ.get("LOSSNETS_RECORD") or DATA / "record")
        self.chapter = chapter
        self._facts, self._results = folder / f"{chapter}.json", folder / f"{chapter}.jsonl.xz"

    def facts(self) -> dict[str, Any]:
        """How the results were made. Both files must be as they were written."""
        for path in (self._facts, self._results):
            if not path.is_file():
                raise self._fault("is missing", path)
        try:
            facts = json.loads(self._facts.read_bytes())
            whole = facts.pop("checksum") == _checksum(facts)
        except (ValueError, LookupError, AttributeError, TypeError):
            whole = False
        if not whole:
            raise self._fault("was changed after it was written", self._facts)
        if facts["sha256"] != hashlib.sha256(self._results.read_bytes()).hexdigest():
            raise self._fault("was changed after it was written", self._results)
        return facts

    def lines(self) -> list[dict[str, Any]]:
        """One for each batch, in the chapter's order."""
        return [*map(json.loads, lzma.decompress(self._results.read_bytes()).splitlines())]

    def write(self, draft: bytes, facts: Mapping[str, Any]) -> None:
        """Keep these lines, with the `facts` and the totals of their tasks."""
        seconds = [s for line in draft.splitlines() for s in json.loads(line)["cpu_seconds"]]
        packed = lzma.compress(draft, preset=6 | lzma.PRESET_EXTREME)
        totals = {"tasks": len(seconds), "cpu_seconds": round(sum(seconds), 1)}
        facts = {**facts, **totals, "sha256": hashlib.sha256(packed).hexdigest()}
        write_atomically(self._results, packed)
        text = json.dumps({**facts, "checksum": _checksum(facts)}, indent=2)
        write_atomically(self._facts, f"{text}\n".encode())

    def _fault(self, what: str, path: Path) -> BuildError:
        return BuildError(
            f"the record of {self.chapter} {what}: {path}\n"
            f"Restore it from git, or install lossnets again. Or else {REMEDY}."
        )


def _checksum(facts: Mapping[str, Any]) -> str:
    return digest(json.dumps(facts, sort_keys=True))


def line_of(batch: Batch, seconds: Sequence[float], results: Sequence[Result]) -> str:
    """A batch as JSON, by columns. A task that lacks a result has null there."""
    names = dict.fromkeys(name for result in results for name in result)
    line = {
        "study": batch.title,
        "inputs": batch.inputs,
        "tasks": batch.labels,
        "cpu_seconds": seconds,
        "results": {name: [result.get(name) for result in results] for name in names},
    }
    return json.dumps(line, separators=(",", ":"), allow_nan=False)


def results_in(line: Mapping[str, Any]) -> list[Result]:
    """Each task's result, as it was given."""
    columns = line["results"]
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]
