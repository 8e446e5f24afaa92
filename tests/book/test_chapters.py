"""Every chapter has the shape that the page for contributors describes."""

import re
import subprocess
import sys

import pytest
from chapter_code import NOTEBOOKS, tags, visible

from lossnets_book.building.overview import NAME, names, places
from lossnets_book.building.page import ANSWER
from lossnets_book.ledger import claims, contents, papers

CHAPTERS = [name for name in NOTEBOOKS if not name.endswith(f"/{NAME}")]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_visible_code_needs_nothing_that_is_hidden(name):
    program = "\n".join(cell.source for cell in visible(name))
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", "-"]
    result = subprocess.run(command, input=program, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_visible_code_needs_none_of_the_books_own(name):
    assert not any("lossnets_book" in cell.source for cell in visible(name))


@pytest.mark.parametrize("paper", papers())
def test_a_search_for_a_claims_id_finds_the_notebook_that_decides_it(paper):
    for claim in claims(paper).values():
        source = NOTEBOOKS[f"{paper}/{claim.notebook}"].path.read_text("utf-8")
        assert f'"{claim.id}"' in source or not claim.testable, claim.id


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_checks_its_visible_code_and_ends_with_an_exercise(name):
    cells = NOTEBOOKS[name].read().cells
    headings = re.findall(r"(?m)^## (.*)", "\n".join(cell.source for cell in cells))
    assert headings[-1] == "Exercise"
    assert "Our departures" in headings or name.partition("/")[0] not in papers()
    asked = next(n for n, cell in enumerate(cells) if "## Exercise" in cell.source)
    answer = [cell for cell in cells if ANSWER in tags(cell)]
    assert answer == cells[asked + 1 :]
    assert not any(re.search("(?m)^#", c.source) for c in answer if c.cell_type == "markdown")
    assert any(ANSWER in tags(cell) for cell in visible(name))
    assert any("assert" in cell.source for cell in visible(name) if ANSWER not in tags(cell))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_prose_names_no_parameter_but_in_a_command(name):
    text = NOTEBOOKS[name].path.read_text("utf-8")
    named = {parameter for parameter in NOTEBOOKS[name].defaults if f"`{parameter}`" in text}
    assert not named


@pytest.mark.parametrize("paper", papers())
def test_the_opening_page_finds_a_place_for_every_claim(paper):
    parts = contents(paper)
    assert next(name for name in NOTEBOOKS if name.startswith(f"{paper}/")) == f"{paper}/{NAME}"
    assert {f"{paper}/{name}" for part in parts for name in part.chapters.split()} <= {*CHAPTERS}
    assert [
        c.where for c in claims(paper).values() if not any(names(c.where, p) for p in parts)
    ] == []


@pytest.mark.parametrize("paper", papers())
def test_each_claim_is_a_whole_statement(paper):
    leaning = re.compile(
        r"(It|They|Its|Their|So|And|But|That|This|These|The same)\b|.*\b(too|also)\.$"
    )
    statements = [claim.statement for claim in claims(paper).values()]
    assert [text for text in statements if leaning.match(text) or text[-1] != "."] == []
    assert len(set(statements)) == len(statements)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Section 4.1, on Figures 7c and 10f", "section 4.1, figure 7, figure 10"),
        ("Equations (2) and (3)", "equation 2, equation 3"),
        ("Proof of Lemma 1; Appendix C.2", "lemma 1, appendix C.2"),
        ("Appendix A, Table A.1", "appendix A, table A.1"),
        ("Figure 8, ten stations", "figure 8"),
        ("Figure 8, 100 stations", "figure 8"),
        ("Figure 5, finding a", "figure 5, finding a"),
    ],
)
def test_places(text, named):
    assert places(text) == {tuple(place.split()) for place in named.split(", ")}
