"""How near is "about"? The paper leaves that open, so a claim is held to each end of a range."""

from collections.abc import Mapping

MARKS = {
    "within 15%": 0.15,  # section 7 writes ≈ for a ratio that section 6 puts at up to 1.15
    "within 50%": 0.5,  # ours: the most that a rough approximation could mean
}


def within(distance: float) -> dict[str, bool]:
    """Whether a relative distance meets each mark, by the name of its reading."""
    return {name: bool(distance <= mark) for name, mark in MARKS.items()}


def each_within(distances: Mapping[str, float]) -> dict[str, bool]:
    """`within` for each of several readings, named as "M = 15, within 15%"."""
    return {
        f"{name}, {mark}": met for name, x in distances.items() for mark, met in within(x).items()
    }


def each_shown(texts: Mapping[str, str]) -> dict[str, str]:
    """Each reading's evidence, under the names that `each_within` gives."""
    return {f"{name}, {mark}": text for name, text in texts.items() for mark in MARKS}
