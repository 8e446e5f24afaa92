"""What the results of all four models share."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np

from lossnets._presenting.tables import Table

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame"  # pandas is slow to import, so it waits until a table is made
# An interval that follows its figure, as in "0.5 [0.4, 0.6]", or that opens a quoted cell.
_INTERVAL = re.compile(r"(\d%? |')\[[-+]?\d[-+.\de%]*, [-+]?\d[-+.\de%]*\]")
_Larger = TypeVar("_Larger")


class Result:
    """A frozen dataclass that prints as lines and tables, in a terminal and in Jupyter."""

    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as ``--json`` prints it. A number that is missing or infinite is None."""
        # Timings stay out, so that one seed gives one output.
        kept = (field.name for field in fields(self) if field.compare)  # type: ignore[arg-type]
        return {name: _plain(getattr(self, name)) for name in kept}

    def _extended(self, kind: type[_Larger], **changes: Any) -> _Larger:
        """This result as one of a `kind` with more fields."""
        return kind(**vars(self) | changes)

    def _noting(self, why: str, **unused: object) -> Self:
        """This result, with a warning that names each of these options that is not None."""
        *others, last = [name for name, value in unused.items() if value is not None] or [""]
        if not last:
            return self
        names = f"options {', '.join(others)} and {last} were" if others else f"option {last} was"
        warnings = (*self.warnings, f"the {names} not used, since {why}")
        return replace(self, warnings=warnings)  # type: ignore[type-var]

    def _frames(self) -> dict[str, Frame]:
        """The tables that ``--csv`` writes and ``--plot`` draws, by their kind."""
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _body(self) -> Iterable[str | Table]:
        raise NotImplementedError

    def _blocks(self) -> list[str | Table]:
        body = list(self._body())
        key = " Brackets hold 95% intervals." * bool(_INTERVAL.search(str(body)))
        return [self._headline() + key, *body, *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        return "\n\n".join(b if isinstance(b, str) else b.text() for b in self._blocks())

    def _repr_html_(self) -> str:
        blocks = (f"<p>{escape(b)}</p>" if isinstance(b, str) else b.html() for b in self._blocks())
        # The classes keep MathJax away from names with dollar signs.
        return f'<div class="lossnets tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


class NetworkResult(Result):
    """A result with three tables: of its stations or links, of its routes, and of its totals."""

    method: str
    visits: int
    _TABLES: ClassVar[tuple[str, str, str]]

    def to_frame(self, by: Any = ...) -> Frame:
        raise NotImplementedError

    def _frames(self) -> dict[str, Frame]:
        return {by: self.to_frame(by) for by in self._TABLES}


def effort(count: int, unit: str) -> str:
    """What a method spent, to follow its name in a headline."""
    return f", {count:,} {unit}" if count else ""


def frame(rows: Mapping[str, Mapping[str, Any]] | list[Any], by: str) -> Frame:
    """A table of named rows, in which each interval ``x_ci`` becomes ``x_low`` and ``x_high``."""
    import pandas as pd

    def cells(row: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
        for key, value in row.items():
            if key.endswith("_ci"):
                ends = f"{key[:-2]}low", f"{key[:-2]}high"
                yield from zip(ends, value or (None, None), strict=True)
            else:
                yield key, value

    named = list(rows.items()) if isinstance(rows, Mapping) else rows  # a list may repeat a name
    records = [dict(cells(row)) for _, row in named]
    table = pd.DataFrame(records, pd.Index([name for name, _ in named], name=by))
    return table.astype({column: float for column in table if table[column].isna().all()})


def _plain(value: Any) -> Any:
    """A field as the dictionaries, lists and finite numbers that JSON has."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        missing = ~np.isfinite(value)
        return (np.where(missing, np.array(None), value) if missing.any() else value).tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
