"""This copy of lossnets: where its data and the book's sources are, and which code it is."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# Inside an installed wheel, or round a checkout.
ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parents[1]
DATA = ROOT / "data"


def digest(*parts: str | bytes) -> str:
    """A short name for these contents."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hashed.hexdigest()[:24]


def digest_files(paths: Iterable[Path], root: Path) -> str:
    """The same for these files and their places under `root`, whichever line ends they have."""
    files = {path.relative_to(root).as_posix(): path for path in paths if path.is_file()}
    return digest(
        *(digest(n, files[n].read_bytes().replace(b"\r\n", b"\n")) for n in sorted(files))
    )


def source_digest() -> str:
    """Changes with any code that a number can depend on, as it is on the disk now."""
    code = {path for path in PACKAGE.rglob("*.py") if "_bundled" not in path.parts}
    return digest_files(code - {*PACKAGE.glob("_presenting/*"), *PACKAGE.glob("_cli/*")}, PACKAGE)


SOURCE = source_digest()  # as it was at ``import lossnets``
