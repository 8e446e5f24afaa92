"""A notebook's computed prose and tables. They are Markdown, which nbval compares as text."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lossnets_book.common import write_atomically

if TYPE_CHECKING:
    import pandas as pd

Format = str | Callable[[Any], str]


def say(text: str) -> None:
    """Show Markdown. Indentation is dropped, so a triple-quoted f-string will do.

    Jupyter shows it as it is, so it must be plain Markdown, without MyST's roles or directives.
    """
    from IPython.display import display

    display({"text/markdown": inspect.cleandoc(text)}, raw=True)


def table(frame: "pd.DataFrame", formats: Format | Mapping[str, Format] = ".4g") -> None:
    """Show a table, and its index if that has a name. Cells and headings may hold Markdown.

    `formats` is a format specification or a function, for all numbers or by column.
    """
    if any(frame.index.names):
        frame = frame.reset_index()
    columns = []
    for name, column in frame.items():
        style = formats.get(str(name), ".4g") if isinstance(formats, Mapping) else formats
        columns.append([_cell(value, style) for value in column])
    words = [any(re.search("[A-Za-z]{2}", cell) for cell in column) for column in columns]
    rows = zip(*columns, strict=True)
    say(markdown_table([str(name) for name in frame], rows, [not w for w in words]))


def _cell(value: Any, style: Format) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, Real):
        text = str(value)  # a label such as "Model II" stays on one line
        return text.replace(" ", "\N{NO-BREAK SPACE}") if len(text) <= 12 else text
    return re.sub("^-", "−", style(value) if callable(style) else format(value, style))


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool]
) -> str:
    """A pipe table whose `right` columns are aligned to the right."""
    lines = [header, ["--:" if flush else ":--" for flush in right], *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def offer(frame: "pd.DataFrame", name: str, description: str) -> None:
    """Save raw results as ``NAME.csv`` beside the notebook, and link to them."""
    write_atomically(Path(f"{name}.csv"), frame.to_csv(index=any(frame.index.names)).encode())
    say(f"Raw results: [{name}.csv]({name}.csv), {description}.")
