"""The ways in which the library declines to give an answer."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Place = tuple[str | int, ...]


class InputError(ValueError):
    """A model, a file or an argument is wrong. The message names the place and the cause."""

    def __init__(self, cause: str, place: Place = ()) -> None:
        self.cause = cause
        self.place = place
        where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        super().__init__(f"{where.removeprefix('.')}: {cause}" if place else cause)


class ConvergenceError(RuntimeError):
    """A numerical method stopped short of its tolerance, so there is no number to trust."""


class BuildError(RuntimeError):
    """The book could not be built, or an optional package is missing."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `what`, and offer the nearest name, or else the choices."""
    choices = list(known)
    message = f"unknown {what} {name!r}"
    if nearest := get_close_matches(str(name), choices, n=1):
        return f"{message}; did you mean {nearest[0]!r}?"
    if not choices:
        return f"{message}; none is defined"
    shown = choices if len(choices) <= 12 else [*choices[:12], "..."]
    return f"{message}; choose from {', '.join(shown)}"


@contextmanager
def placed(*place: str | int) -> Iterator[None]:
    """Say where any `InputError` raised inside comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, (*place, *error.place)) from None


@contextmanager
def missing_extra(extra: str, needed_by: str) -> Iterator[None]:
    """Turn a failed import of an optional package into advice on installing it."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise BuildError(
            f"{needed_by} needs {error.name!r}, which comes with the {extra!r} extra: "
            f"run pip install '.[{extra}]' in a lossnets checkout"
        ) from None
