"""A chapter as a notebook for Jupyter, which reads plain Markdown and not the book's MyST."""

import ast
import copy
import posixpath
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat.v4 import new_markdown_cell
from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from lossnets_book.notebooks import Notebook, tags

_HEADING = re.compile(r"^(?:\((?P<label>[\w-]+)\)=\n)?(?P<line>#+ (?P<title>.*))", re.MULTILINE)
_CITATION = re.compile(r"\{cite:([pt])}`([^`]+)`")
_ROLE = re.compile(r"\{(doc|ref)}`(?:([^`]*?)\s*<)?([^`<>]+)>?`")
_LINK = re.compile(r"]\((\.[\w./-]+\.md|[\w./-]+\.ipynb)(?:#([\w-]+))?\)")
_DEFINITION = re.compile(r"^(.+)\n: ", re.MULTILINE)


class Converter:
    """Rewrites citations, links and definitions. It knows every page's title and headings.

    A page is named as on the site, such as ``notebooks/links/model`` or ``guides/trunks``.
    """

    def __init__(self, notebooks: Sequence[Notebook], sources: Path) -> None:
        book = sources / "book"
        self._bibliography = parse_file(book / "references.bib").entries
        texts = {
            path.relative_to(book).with_suffix("").as_posix(): path.read_text("utf-8")
            for path in book.rglob("*.md")
        }
        for notebook in notebooks:
            prose = (cell.source for cell in notebook.read().cells if cell.cell_type == "markdown")
            texts[f"notebooks/{notebook.name}"] = "\n\n".join(prose)
        self._headings: dict[str, dict[str, str]] = {page: {} for page in texts}  # by anchor
        self._labels: dict[str, tuple[str, str]] = {}  # the page and the anchor
        for page, text in texts.items():
            for heading in _HEADING.finditer(text):
                anchor = default_slugify(heading["title"])
                self._headings[page][anchor] = heading["title"]
                if heading["label"]:
                    self._labels[heading["label"]] = page, anchor

    def convert(self, notebook: Notebook, node: Any) -> Any:
        """Return a copy of `node` in plain Markdown, which ends with the works that it cites.

        This run's values are written into the cell tagged ``parameters``, and papermill's own cell
        is dropped, since it would override a reader's changes. Code that the book does not show
        is folded away.
        """
        node, cited = copy.deepcopy(node), list[str]()
        node.cells = [cell for cell in node.cells if "injected-parameters" not in tags(cell)]
        for cell in node.cells:
            if cell.cell_type == "markdown":
                cited += [key for _, key in _CITATION.findall(cell.source)]
                cell.source = self._plain(cell.source, f"notebooks/{notebook.name}")
            elif "remove-input" in tags(cell):
                cell.metadata["jupyter"] = {"source_hidden": True}
            elif "parameters" in tags(cell):
                cell.source = _assigned(
                    cell.source, {"profile": notebook.profile, **notebook.given}
                )
        if cited:
            entries = Style().format_entries(self._bibliography[key] for key in sorted({*cited}))
            lines = (entry.text.render_as("text").replace(r"\url", "") for entry in entries)
            text = "## References\n\n" + "\n".join(f"- {line}" for line in lines)
            node.cells.append(new_markdown_cell(text, id="references"))
        return node

    def _plain(self, text: str, here: str) -> str:
        def page_at(path: str) -> str:
            return posixpath.normpath(posixpath.join("/", here, "..", path)).removeprefix("/")

        def link(match: re.Match[str]) -> str:
            page = page_at(posixpath.splitext(match[1])[0])
            return f"]({self._address(page, match[2], here)})"

        def role(match: re.Match[str]) -> str:
            kind, words, target = match.groups()
            page, anchor = self._labels[target] if kind == "ref" else (page_at(target), None)
            titles = self._headings[page]
            words = words or titles[anchor or next(iter(titles))]
            return f"[{words}]({self._address(page, anchor, here)})"

        text = _ROLE.sub(role, _LINK.sub(link, text))
        text = _CITATION.sub(lambda match: self._citation(*match.groups()), text)
        return _DEFINITION.sub(r"- **\1**: ", _HEADING.sub(r"\g<line>", text))

    def _address(self, page: str, anchor: str | None, here: str) -> str:
        """The way from `here` to a page's file. Jupyter names an anchor by its heading's words."""
        file = f"{page}.ipynb" if page.startswith("notebooks/") else f"book/{page}.md"
        fragment = f"#{self._headings[page][anchor].replace(' ', '-')}" if anchor else ""
        return posixpath.relpath(file, posixpath.dirname(here)) + fragment

    def _citation(self, form: str, key: str) -> str:
        """Such as "Jung et al. (2008)" for the form "t", and "(Jung et al., 2008)" for "p"."""
        entry = self._bibliography[key]
        names = [str(Text.from_latex(" ".join(p.last_names))) for p in entry.persons["author"]]
        authors = " and ".join(names) if len(names) <= 2 else f"{names[0]} et al."
        year = entry.fields["year"]
        return f"{authors} ({year})" if form == "t" else f"({authors}, {year})"


def _assigned(source: str, values: Mapping[str, Any]) -> str:
    """A cell of assignments, with these values in place of its own."""
    changed = source
    for line in ast.parse(source).body:
        if isinstance(line, ast.Assign) and (name := ast.unparse(line.targets[0])) in values:
            old = re.escape(ast.get_source_segment(source, line) or "")
            if values[name] != ast.literal_eval(line.value):
                changed = re.sub(f"(?m)^{old}", f"{name} = {values[name]!r}", changed)
    return changed
