"""A result as one table for a spreadsheet."""

import re

from lossnets._presenting.results import Result

_MONTHS = (
    "january|february|march|april|may|june|july|august|september|october|november|december"
    "|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec"
)
# The rows that users name.
_NAMED = ("station", "link", "route", "served", "step", "reserve", "group")
# A spreadsheet takes these for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(rf"[\W\d]|(true|false)$|({_MONTHS})[-/. ]*\d[-/., \d]*$", re.I)


def csv_file(result: Result) -> bytes:
    """All of the result's tables, one under another, with a column that tells them apart."""
    import pandas as pd

    tables = {by: table.convert_dtypes() for by, table in result._frames().items()}
    table = pd.concat(tables, names=["kind", "name"]).reset_index()
    table["name"] = [
        f"'{name}" if kind in _NAMED and _NOT_TEXT.match(name) else name
        for kind, name in zip(table["kind"], table["name"], strict=True)
    ]
    text = table.to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark, Excel reads an accented name in the wrong encoding.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
