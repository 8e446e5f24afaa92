"""From an executed notebook to the page that the book shows, and the copy that it offers."""

import ast
import base64
import json
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell

from lossnets_book.common import digest
from lossnets_book.notebooks import tags

ANSWER = "answer"  # the tag of the cells that hold an exercise's worked answer


def tidied(node: Any) -> Any:
    """An executed notebook without the marks of one run: times, paths and random ids."""
    node.metadata = {key: node.metadata[key] for key in ("kernelspec", "language_info")}
    node.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for number, cell in enumerate(node.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {"tags": tags(cell)} if tags(cell) else {}
    return node


def figures_as_files(node: Any) -> dict[Path, bytes]:
    """Turn each figure into an image directive, as myst-nb would drop its alternative text."""
    files = {}
    for output in (output for cell in node.cells for output in cell.get("outputs", ())):
        if settings := output.get("metadata", {}).get("image/png"):
            image = base64.b64decode(output.data.pop("image/png"))
            files[path := Path("_generated", f"{digest(image)}.png")] = image
            options = "".join(
                f":{key}: {json.dumps(value, ensure_ascii=False)}\n"
                for key, value in settings.items()
            )
            output.data["text/markdown"] = f"```{{image}} /{path.as_posix()}\n{options}```"
    return files


def page(node: Any, lead: str, settings: Mapping[str, Any], closing: str) -> Any:
    """The notebook with `lead` under its title, `closing` at its end, and its answers folded.

    Its cell of parameters shows the values of this run, so that the code after it can be pasted.
    """
    title, _, rest = node.cells[0].source.partition("\n\n")
    node.cells[0].source = f"{title}\n\n{lead}\n\n{rest}"
    node.cells = [*_folded(_with_settings(node.cells, settings)), new_markdown_cell(closing)]
    for number, cell in enumerate(node.cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "code":
            cell.source = pasteable(cell.source)
    return node


def pasteable(source: str) -> str:
    """The same code, laid out for interactive Python, where only an empty line ends a block.

    An empty line inside a block gets spaces, and each block is followed by an empty line.
    """
    lines = source.splitlines()
    for statement in reversed(ast.parse(source).body):
        if hasattr(statement, "body") and (end := statement.end_lineno):
            lines[statement.lineno : end] = [x or "    " for x in lines[statement.lineno : end]]
            if any(lines[end : end + 1]):
                lines.insert(end, "")
    return "\n".join(lines)


def _with_settings(cells: list[Any], settings: Mapping[str, Any]) -> Iterator[Any]:
    lines = [f"{name} = {value!r}" for name, value in settings.items()]
    for cell in cells:
        if "parameters" in tags(cell):
            source = "\n".join(["# The parameters of this run", *lines])
            yield new_code_cell(source, metadata=cell.metadata)
        elif "injected-parameters" not in tags(cell):
            yield cell


def _folded(cells: Iterator[Any]) -> Iterator[Any]:
    for is_answer, group in groupby(cells, key=lambda cell: ANSWER in tags(cell)):
        if is_answer:
            yield new_markdown_cell('<details class="answer"><summary>A worked answer</summary>')
            yield from group
            yield new_markdown_cell("</details>")
        else:
            yield from group
