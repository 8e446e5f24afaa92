"""A file as rows of text: delimited in any usual way, compressed or not, or a spreadsheet."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from operator import length_hint
from pathlib import Path
from typing import IO, Any, NamedTuple

from lossnets._files.encoding import NOT_WESTERN, marked_encoding
from lossnets._validation.errors import InputError
from lossnets.logs._reading import workbooks
from lossnets.logs._reading.cells import kind_of
from lossnets.logs._reading.header import SAMPLE_ROWS

MAX_ROWS = 25_000_000

_HEAD = 1 << 19  # the bytes from which the encoding and the separator are told
_SEPARATORS = ",;\t|"
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)

# A long file can be ASCII for a million rows, and only then show that it is not UTF-8.
codecs.register_error(
    "lossnets-western",
    lambda e: (e.object[e.start : e.end].decode("cp1252", "replace"), e.end),  # type: ignore[union-attr]
)


class Rows(NamedTuple):
    """The rows, the share of them that is read so far, and what was guessed of the file."""

    rows: Iterator[list[str]]
    done: Callable[[], float]
    separator: str | None
    guessed: list[str]


def too_long(rows: str) -> InputError:
    """The refusal of a log that is over the limit."""
    return InputError(f"has {rows} rows, over the limit of {MAX_ROWS:,}; keep its latest weeks")


@contextmanager
def opened(path: Path, sheets: Sequence[str]) -> Iterator[Rows]:
    """The rows of a file. Damage that shows only while they are read is an `InputError` too."""
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():  # a pipe
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
            size = max(file.seek(0, io.SEEK_END), 1)
            start, inner = _peek(file, 8), file
            for mark, module in _COMPRESSED.items():
                if start.startswith(mark):
                    inner = stack.enter_context(module.open(file))
            if start.startswith(_WORKBOOKS[0]):
                archive = stack.enter_context(zipfile.ZipFile(file))
                names = [n for n in archive.namelist() if not re.search("^__MACOSX|/$", n)]
                if len(names) == 1:
                    inner = stack.enter_context(archive.open(names[0]))
            if _peek(inner, 8).startswith(_WORKBOOKS):
                yield _workbook(inner, sheets)
            elif sheets:
                raise InputError("is not a workbook, so it has no --sheet")
            else:
                yield _text(inner, lambda: min(file.tell() / size, 1))
    except FileNotFoundError:
        raise InputError("no such file") from None
    except csv.Error as error:
        raise InputError(f"cannot be read, perhaps for a stray quotation mark: {error}") from None
    except _DAMAGED as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _peek(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _text(file: IO[bytes], done: Callable[[], float]) -> Rows:
    file.seek(0)
    head = file.read(_HEAD)
    _refuse_if_long(file, head, done())
    encoding, guessed = _encoding(head)
    start = head.decode(encoding, "replace")
    if len(re.findall("[\0-\x08]", start[:1000].rstrip("\0"))) > 10:
        raise InputError("is neither text nor an Excel workbook")
    if start.lstrip()[:2] in ("[{", '{"', "[\n", "{\n", "<?", "<!"):
        raise InputError("is JSON or markup, and not a table; export it as CSV")
    named = re.match(r'"?sep=(.)', start)  # as Excel writes it
    separator = named[1] if named else _separator(start)
    errors = "lossnets-western" if encoding.startswith("utf-8") else "replace"
    file.seek(0)
    lines = io.TextIOWrapper(file, encoding, errors, newline="")
    return Rows(_split(lines, separator), done, separator, guessed)


def _refuse_if_long(file: IO[bytes], head: bytes, share: float) -> None:
    """Go by the first rows where they leave no doubt. Counting is far quicker than reading."""
    expected = (count := head.count(b"\n")) / max(share, 1e-12)
    if expected > 3 * MAX_ROWS:
        raise too_long(f"about {float(f'{expected:.2g}'):,.0f}")
    while expected > MAX_ROWS / 3 and (block := file.read(1 << 24)):
        if (count := count + block.count(b"\n")) > MAX_ROWS + SAMPLE_ROWS:
            raise too_long("too many")


def _encoding(head: bytes) -> tuple[str, list[str]]:
    if marked := marked_encoding(head):
        return marked, []
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if not NOT_WESTERN.search(head):
            return "cp1252", ["the text is in Windows-1252"]
        import charset_normalizer

        telling = b"\n".join(line for line in head.splitlines()[:-1] if not line.isascii())
        best = charset_normalizer.from_bytes(telling).best()
        # A file that is UTF-8 but for a stray byte is best left to the error handler.
        if best and not re.search(rb"\xc3[\x80-\xbf]", head) and "utf" not in best.encoding:
            return best.encoding, [f"the text is in {best.encoding}"]
    return "utf-8", []


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(start: str) -> str:
    """The one that sets apart the most of what can be read as times and numbers."""

    @cache
    def score(separator: str) -> tuple[int, int]:
        try:
            rows = list(islice(_split(io.StringIO(start, newline=""), separator), SAMPLE_ROWS))
        except csv.Error:
            rows = list(_split(start.splitlines()[:SAMPLE_ROWS], separator))
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        return sum(len(cell) for cell in cells if kind_of(cell) != "text"), len(cells)

    best = max(_SEPARATORS, key=score)
    lines = min(len(start.splitlines()), SAMPLE_ROWS)
    return best if score(best)[0] or score(best)[1] > lines else max(best, " ", key=score)


def _workbook(file: IO[bytes], sheets: Sequence[str]) -> Rows:
    rows, guessed = workbooks.rows_of(file, sheets)
    left = iter(rows)
    text = ([*map(workbooks.as_text, row)] for row in left)
    return Rows(text, lambda: 1 - length_hint(left) / max(len(rows), 1), None, guessed)
