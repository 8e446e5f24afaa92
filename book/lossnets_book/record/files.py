"""A chapter's record on disk. The book's guide to re-executing describes the two files."""

import dataclasses
import hashlib
import json
import lzma
import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from lossnets.testbed import Batch
from lossnets_book.common import BuildError, digest, write_atomically

Call = tuple[Any, ...]  # a task's arguments
Result = dict[str, Any]

DRAFT = ".record.jsonl"  # the lines of a chapter that is being recorded, in its own folder
REMEDY = "'lossnets book --profile live' does without the record, and 'make record' writes it anew"


class Record:
    """The files of one chapter."""

    def __init__(self, chapter: str, folder: Path) -> None:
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
        "inputs": inputs_of(batch),
        "tasks": {name: [label[n] for label in batch.calls] for n, name in enumerate(batch.by)},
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


def inputs_of(batch: Batch) -> str:
    """A name for the values of a batch's arguments. Many tasks share a model, which is long."""
    distinct = {id(part): part for call in batch.calls.values() for part in call}
    names = {key: digest(_values(part)) for key, part in distinct.items()}
    return digest(*(" ".join(names[id(part)] for part in call) for call in batch.calls.values()))


def _values(thing: Any) -> str:
    """The last digits of a number can differ between CPUs, and so are left out."""
    if isinstance(thing, float):
        return f"{thing:.7g}"
    if thing is None or isinstance(thing, int | str):
        return str(thing)
    if isinstance(thing, BaseModel):  # its keys are those of a model file, which stay
        thing = thing.model_dump(exclude_none=True)
    if isinstance(thing, Mapping):
        thing = sorted(thing.items())
    elif dataclasses.is_dataclass(thing):
        thing = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    elif isinstance(thing, partial):
        thing = thing.func, thing.args, thing.keywords
    return (
        f"[{','.join(map(_values, thing))}]" if isinstance(thing, list | tuple) else thing.__name__
    )


def significant(numbers: Any, digits: int = 5) -> Any:
    """A number or a list of them, as short as a result needs. What is not finite becomes None."""
    if np.ndim(numbers):
        return [significant(x, digits) for x in np.asarray(numbers, float).tolist()]
    return float(f"{numbers:.{digits}g}") if math.isfinite(numbers) else None
