"""Copy a rendered site to where the user wants it, without harming any file of theirs."""

from contextlib import suppress
from pathlib import Path

from lossnets import InputError
from lossnets_book.common import write_atomically

_MANIFEST = ".lossnets-site"  # the files that the last build put there


def check_destination(out: Path, work: Path) -> None:
    """Refuse, before any work is done, a folder that cannot take the site."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file, not a folder")
    own = [work / name for name in ("stage", "site", "notebooks", "tasks", "jupyter")]
    if any(out.is_relative_to(folder) for folder in own) or out == work:
        raise InputError(f"--out: the build keeps its own files in {out}; choose another folder")
    others = [path for path in out.glob("*") if not path.name.startswith(".")]
    if others and not (out / _MANIFEST).exists():
        raise InputError(f"--out: {out} holds other files; choose a new or empty folder")
    try:
        mark_as_site(out)
    except OSError as error:
        raise InputError(f"--out: cannot write to {out}: {error.strerror}") from None


def mark_as_site(out: Path) -> None:
    """Let later builds know that this folder is the book's, and so may be written over."""
    out.mkdir(parents=True, exist_ok=True)
    (out / _MANIFEST).touch()


def publish(site: Path, out: Path) -> None:
    """Make `out` hold `site`, and remove only what an earlier build left there."""
    manifest = out / _MANIFEST
    before = set(manifest.read_text("utf-8").splitlines())
    now = {path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file()}
    write_atomically(manifest, "\n".join(sorted(before | now)).encode())
    for name in sorted(now):
        write_atomically(out / name, (site / name).read_bytes())
    for name in before - now:
        path = (out / name).resolve()
        if path.is_relative_to(out):
            with suppress(OSError):
                path.unlink()
                path.parent.rmdir()
    write_atomically(manifest, "\n".join(sorted(now)).encode())
