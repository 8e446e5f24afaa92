"""Read a log, and account for every row of it."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lossnets._numerics.arrays import Truths
from lossnets._presenting.progress import Progress
from lossnets._presenting.tables import counted
from lossnets._validation.errors import InputError
from lossnets._validation.spec import without_collection
from lossnets.logs._log import DAY, HOUR, SECOND, Account, Log, listed, moment, span
from lossnets.logs._reading import files, guesses, table
from lossnets.logs._reading.options import Options
from lossnets.logs._reading.selection import Labels, before
from lossnets.logs._reading.stays import StayReader, Stays
from lossnets.logs._reading.times import NO_TIME

_READING = 0.85  # of the time that a large log takes


@without_collection()
def read(source: Any, options: Options, progress: Progress | None) -> Log:
    """The stays in a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        if options.sheets:
            raise InputError("a DataFrame has no sheets", ("sheet",))
        return _read(table.FrameTable(source), options, progress)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"must be a path or a DataFrame, not {source!r:.60}", ("log",))
    named = [*options.start, *options.end, options.duration or "", options.by or "", *options.where]
    try:
        with files.opened(Path(source), options.sheets) as file:
            return _read(table.FileTable(file, named), options, progress)
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def _read(
    rows: table.FileTable | table.FrameTable, options: Options, progress: Progress | None
) -> Log:
    columns = rows.columns
    choice = columns.choose(options.start, options.end, options.duration)
    spare = None
    if choice.duration is None and not options.end:
        spare = columns.lone_duration(range(len(columns.names)))
    reader = StayReader(columns, choice, options, rows.usually_point)
    filters = [(columns.find(name, "--where"), values) for name, values in options.where.items()]
    by = None if options.by is None else columns.find(options.by, "--by")
    labels = {i: Labels(columns.names[i]) for i in [*(i for i, _ in filters), by] if i is not None}
    shapes, count, first_cells = [], 0, dict[int, Any]()
    for part in rows.parts([*reader.readers, *labels, *([] if spare is None else [spare])]):
        first_cells = first_cells or part.cells
        if (count := count + len(part.shapes)) > files.MAX_ROWS:
            raise files.too_long("too many")
        reader.add(part.cells)
        for i, column in labels.items():
            column.add(part.cells[i])
        shapes.append(part.shapes)
        if progress:
            progress("reading the log", _READING * part.done)
    stays, shape = reader.whole(), np.concatenate(shapes)

    tally = _Tally(shape != table.EMPTY, rows.first_row)
    tally.skip("with more cells than the header", shape == table.TOO_WIDE)
    tally.skip("cut short at the end of the file", shape == table.CUT_SHORT)
    for i, values in filters:
        tally.pass_over(f"with another {columns.names[i]}", ~labels[i].among(values))
    anchor = "start" if choice.start else "end"
    example = next(iter(columns.cells[(choice.start or choice.end)[0]]), "")
    tally.skip(f"with no {anchor}", stays.no_start)
    tally.skip(
        _unreadable(anchor),
        stays.start == NO_TIME,
        most=f"check --{anchor}, which begins {example!r:.60}",
    )
    if options.since is not None:
        tally.pass_over(
            f"before {options.since}", before("since", options.since, stays, reader.order)
        )
    if options.until is not None:
        tally.pass_over(
            f"from {options.until} on", ~before("until", options.until, stays, reader.order)
        )
    hints = _check_stays(tally, stays, "end" if choice.duration is None else "duration", options)
    hints += guesses.half_days(columns)
    if spare is not None:
        other = choice._replace(end=[], duration=spare)
        hints += guesses.disagreement(columns, other, options, reader.order, first_cells, stays)
    if not tally.kept.any():
        dated = stays.wall[stays.wall != NO_TIME]
        period = (
            f"; it runs from {moment(dated.min())} to {moment(dated.max())}" if len(dated) else ""
        )
        raise InputError(f"no row is left: {listed(tally.skipped | tally.unselected)}{period}")

    kept = np.flatnonzero(tally.kept)
    kept = kept[np.argsort(stays.start[kept], kind="stable")]
    group, groups = (None, ()) if by is None else labels[by].groups(kept)
    unused = [
        f"the option {name} was not used, since nothing in the log needs it"
        for name, value in reader.unused.items()
        if value is not None
    ]
    mistyped = [warning for column in labels.values() for warning in column.warnings()]
    guessed = list(
        dict.fromkeys([*rows.guessed, *guesses.guesses(columns, choice, options), *reader.guessed])
    )
    warnings = (*tally.warnings(), *hints, *reader.warnings, *mistyped, *unused)
    account = Account(tally.skipped, tally.unselected, tuple(guessed), warnings)
    start = stays.start[kept]
    wall = start if stays.wall is stays.start else stays.wall[kept]
    return Log(start, stays.end[kept], wall, group, groups, account)


def _unreadable(what: str) -> str:
    return f"with {'an' if what == 'end' else 'a'} {what} that cannot be read"


def _check_stays(tally: "_Tally", stays: Stays, what: str, options: Options) -> list[str]:
    tally.skip(f"with no {what}", stays.no_end)
    tally.skip(_unreadable(what), stays.end == NO_TIME, most=f"check --{what}")
    backwards = tally.kept & (stays.end < stays.start)
    tally.skip("with an end before the start", backwards, most="check --start and --end")
    if options.max_stay is not None:
        too_long = stays.end - stays.start > options.max_stay * SECOND
        tally.skip(f"with a stay of over {span(options.max_stay)}", too_long)
    # Clocks go back by an hour, in the small hours.
    at_night = stays.wall[backwards] // HOUR % 24 < 4
    by_little = stays.start[backwards] - stays.end[backwards] < HOUR
    if (
        what == "end"
        and options.zone is None
        and (at_night & by_little).any()
        and (stays.end[backwards] % DAY).any()
    ):
        return ["some stays end a little before they start; if the clocks changed, give --timezone"]
    return []


class _Tally:
    """The rows that are still kept, and the reason for which each other one first went."""

    def __init__(self, kept: Truths, first_row: int) -> None:
        self.kept, self._first_row = kept, first_row
        self.skipped, self.unselected = dict[str, int](), dict[str, int]()
        self._firsts: dict[str, int] = {}

    def pass_over(self, reason: str, rows: Truths) -> None:
        self._drop(self.unselected, reason, rows)

    def skip(self, reason: str, rows: Truths, *, most: str = "") -> None:
        """Leave out faulty rows. If most are, the reading is at fault, and `most` is the advice."""
        self._drop(self.skipped, reason, rows)
        if most and self.skipped.get(reason, 0) > np.count_nonzero(self.kept):
            count, first = self.skipped[reason], self._firsts[reason]
            raise InputError(f"most rows come {reason} ({count:,}, from row {first:,} on); {most}")

    def _drop(self, counts: dict[str, int], reason: str, rows: Truths) -> None:
        if (rows := rows & self.kept).any():
            counts[reason] = int(rows.sum())
            self._firsts[reason] = int(rows.argmax()) + self._first_row
            self.kept &= ~rows

    def warnings(self) -> list[str]:
        return [
            f"left out {counted(count, 'row')} {reason}: "
            f"{'the first is ' * (count > 1)}row {self._firsts[reason]:,}"
            for reason, count in self.skipped.items()
        ]
