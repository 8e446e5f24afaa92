"""What all of the book's code shares: where its files are, its error, and a few small tools."""

import hashlib
import uuid
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import lossnets

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Interval = tuple[float, float]

PACKAGE, LIBRARY = Path(__file__).resolve().parent, Path(lossnets.__file__).resolve().parent
# Inside an installed wheel, or round a checkout.
ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parents[1]
DATA = ROOT / "data"

_PACKAGES = "matplotlib numba numpy pandas scipy simpy topohub cma optuna simoptlib"


class BuildError(RuntimeError):
    """A notebook failed or the book did not render. The last good site is untouched."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `what`, and offer the nearest name, or else the choices."""
    nearest = get_close_matches(str(name), choices := list(known), n=1)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {what} {name!r}; {advice}"


def digest(*parts: str | bytes) -> str:
    """Return a short name for these contents. The studies' seeds are made from it."""
    hashes = (hashlib.sha256(x.encode() if isinstance(x, str) else x).digest() for x in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:24]


def digest_files(paths: Iterable[Path], root: Path) -> str:
    """The same for these files and their places under `root`, whichever line ends they have."""
    files = sorted((path.relative_to(root).as_posix(), path) for path in paths if path.is_file())
    return digest(
        *(digest(name, path.read_bytes().replace(b"\r\n", b"\n")) for name, path in files)
    )


@cache
def versions() -> dict[str, str]:
    """All that a chapter's output can depend on, apart from its own source and data."""
    found = {}
    for name, root, pattern in [
        ("the code of lossnets", LIBRARY, "**/*.py"),
        ("the code of the book", PACKAGE, "**/*.py"),
        ("the examples", DATA, "examples/*"),
        ("the suites", DATA, "suites/*"),
    ]:
        paths = (p for p in root.glob(pattern) if not p.is_relative_to(root / "_bundled"))
        found[name] = digest_files(paths, root)
    for name in _PACKAGES.split():
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
