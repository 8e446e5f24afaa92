"""Read a YAML or JSON file, in any usual encoding, and say where in it a fault lies."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from lossnets._files import yaml
from lossnets._files.encoding import NOT_WESTERN, marked_encoding
from lossnets._validation.errors import InputError

MAX_BYTES = 50_000_000


class Document:
    """The contents of one file, as `data`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._yaml_text = ""
        text = self._text()
        try:
            self.data = json.loads(text, object_pairs_hook=self._unique_keys)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            if path.suffix.lower() == ".json":
                line = getattr(error, "lineno", None)
                raise self._at(line, f"not valid JSON: {getattr(error, 'msg', error)}") from None
            self._yaml_text = text.replace("\N{NO-BREAK SPACE}", " ")
            try:
                self.data = yaml.load(self._yaml_text)
            except yaml.YAMLError as fault:
                raise self._at(*fault.args) from None

    def locate(self, error: InputError) -> InputError:
        """The same error, with the file's name and the line in front."""
        return self._at(yaml.line_of(self._yaml_text, error.place), str(error))

    def _at(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self._path}{f', line {line}' if line else ''}: {cause}")

    def _text(self) -> str:
        try:
            with self._path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except FileNotFoundError:
            raise self._at(None, "no such file") from None
        except OSError as error:
            raise self._at(None, f"cannot be read: {error.strerror}") from None
        if len(raw) > MAX_BYTES:
            raise self._at(None, f"is larger than the limit of {MAX_BYTES // 10**6} MB")
        encodings = [marked := marked_encoding(raw) or "utf-8"]
        if marked == "utf-8" and not NOT_WESTERN.search(raw):
            encodings.append("cp1252")
        for encoding in encodings:
            with suppress(UnicodeDecodeError):
                return raw.decode(encoding)
        raise self._at(None, "is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")

    def _unique_keys(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise self._at(None, f"the key {key!r} is given twice")
            result[key] = value
        return result
