"""Find the row of names, under any title and notes."""

from collections import Counter
from collections.abc import Sequence

from lossnets.logs._reading.cells import WHEN, folded, kind_of, role_of

SAMPLE_ROWS = 200  # from which the header and the kind of each column are told


def header_in(rows: list[list[str]], named: Sequence[str]) -> int | None:
    """The row of names: above the values, and the likeliest of any titles and notes there."""
    counts = [sum(kind_of(cell) != "text" for cell in row) for row in rows]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        return next((i for i, row in enumerate(rows) if any(row)), None)
    like_data = [count >= min(usual[0][0], 2) for count in counts]
    wanted, scores = set(map(folded, named)), {}
    for i, row in enumerate(rows):
        if all(like_data[i : i + 5]):
            break
        cells = [cell for cell in row if cell.strip()]
        if len(cells) > 1 and not any(kind_of(cell) in WHEN for cell in cells) and not like_data[i]:
            roles = {role_of(cell) for cell in cells} - {None}
            scores[i] = len(wanted & set(map(folded, cells))), len(cells) + len(roles), i
    return max(scores, key=scores.__getitem__, default=None)
