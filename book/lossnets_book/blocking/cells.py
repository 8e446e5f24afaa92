"""One column of the blocking paper's Table 4 or 5, judged cell by cell under several settings."""

from collections.abc import Mapping

import pandas as pd

from lossnets_book import published_table
from lossnets_book.blocking.setting import FORMS
from lossnets_book.rule import DIFFERS, REPRODUCED, UNDECIDED, Cell, Rule
from lossnets_book.statistics import UNKNOWN

_RULE = Rule("table", paper_size=100)
_MARKS = {REPRODUCED: "✓", UNDECIDED: "?", DIFFERS: "✗"}
_STYLES = {"mean": ".2f", "variance": ".3f", "iterations": ".1f"}


class Column:
    """The printed cells beside `ours`, which are estimates by setting, then by form and power.

    Attributes
    ----------
    readings
        What `Chapter.record` takes.
    verdicts
        A row for each cell, and a column for each setting.
    """

    def __init__(self, table: str, column: str, ours: Mapping[str, pd.Series]) -> None:
        printed = published_table(table, as_printed=True).astype({"k": int})
        self._printed, self._style = printed.set_index(["form", "k"])[column], _STYLES[column]
        self._ours = {
            name: [cells.get(key, UNKNOWN) for key in self._printed.index]
            for name, cells in ours.items()
        }
        self._powers = {k for cells in ours.values() for _, k in cells.index}
        self.readings: dict[str, list[Cell]] = {
            name: list(zip(self._printed, cells, strict=True)) for name, cells in self._ours.items()
        }
        verdicts = {name: _RULE.each(cells) for name, cells in self.readings.items()}
        self.verdicts = pd.DataFrame(verdicts, self._printed.index)

    def tally(self) -> str:
        """How many cells each setting matches."""
        return "; ".join(f"{name}: {_RULE.format(cells)}" for name, cells in self.readings.items())

    def shown(self) -> pd.DataFrame:
        """A row for each power that was run. A cell has the printed figure, then each of ours."""
        texts = {}
        for n, (key, printed) in enumerate(self._printed.items()):
            marks = self.verdicts.iloc[n].map(_MARKS)
            ours = [
                f"{cells[n].value:{self._style}}\N{NO-BREAK SPACE}{marks[name]}"
                for name, cells in self._ours.items()
            ]
            texts[key] = "<br>".join([f"**{float(printed):{self._style}}**", *ours])
        shown = pd.Series(texts).unstack(0)[list(FORMS)].rename_axis("k")
        return shown[shown.index.isin(self._powers)]
