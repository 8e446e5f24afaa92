"""The chapters as notebooks: in JupyterLab, as downloads, and under papermill."""

import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import nbformat
import pytest
from chapter_code import NOTEBOOKS

from lossnets import InputError
from lossnets._installation import ROOT
from lossnets_book import use_profile
from lossnets_book.building.jupyter import Converter
from lossnets_book.building.lab import write_notebooks
from lossnets_book.notebooks import PROFILES, configured

MYST = re.compile(r"\{[a-z:]+}`|^(```|:::)+\{|^\(.*\)=$|^: ", re.MULTILINE)


def copy_sources(folder):
    for name in ("book", "notebooks", "data/profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.ipynb"))
    shutil.copy(ROOT / "_toc.yml", folder)
    write_notebooks(folder)
    return folder


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return copy_sources(tmp_path_factory.mktemp("lab")) / "notebooks"


def prose(node):
    """All the Markdown that Jupyter shows: the cells', and their outputs'."""
    shown = [o.get("data", {}) for cell in node.cells for o in cell.get("outputs", ())]
    written = [cell.source for cell in node.cells if cell.cell_type == "markdown"]
    return "\n\n".join([*written, *(data.get("text/markdown", "") for data in shown)])


@pytest.fixture(scope="module")
def converter():
    return Converter(list(NOTEBOOKS.values()), ROOT)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_an_executed_chapter_has_no_myst_and_its_links_lead_somewhere(lab, converter, name):
    executed = nbformat.read(ROOT / "tests" / "golden" / f"{name}.ipynb", 4)
    text = prose(converter.convert(NOTEBOOKS[name], executed))
    assert MYST.findall(text) == []
    for link in map(urlsplit, re.findall(r"]\(([^ ]+\.(?:ipynb|md)[^ )]*)\)", text)):
        target = (lab / name).parent / link.path
        assert target.is_file(), link
        if link.fragment:
            headings = re.findall(r"(?m)^#+ (.*)", prose(nbformat.read(target, 4)))
            assert link.fragment in [heading.replace(" ", "-") for heading in headings]


def test_citations_links_and_definitions_read_as_in_the_book(lab):
    text = prose(nbformat.read(lab / "links/large-networks.ipynb", 4))
    assert "Jung et al. (2008) try theirs" in text
    assert "SNDlib (Orlowski et al., 2010)" in text
    assert "Roland Wessäly" in text.partition("## References")[2]
    text = prose(nbformat.read(lab / "loss-systems/network-model.ipynb", 4))
    assert "- **`simulate`**: runs compiled code" in text
    assert "[Benchmarks](../../book/benchmarks.md)" in text


def test_a_new_source_replaces_a_notebook_unless_it_was_edited(tmp_path, capsys):
    folder = copy_sources(tmp_path) / "notebooks" / "links"
    mine = nbformat.read(folder / "model.ipynb", 4)
    mine.cells[0].source += " My note."
    nbformat.write(mine, folder / "model.ipynb")
    write_notebooks(tmp_path)
    assert capsys.readouterr().err == ""
    for source in (folder / "model.py", folder / "rates.py"):
        source.write_text(source.read_text("utf-8") + "# A new line.\n", "utf-8")
    write_notebooks(tmp_path)
    assert nbformat.read(folder / "model.ipynb", 4) == mine
    assert "A new line." in (folder / "rates.ipynb").read_text("utf-8")
    assert re.fullmatch(r".*model.ipynb is out of date.*\n", capsys.readouterr().err)


@pytest.mark.parametrize("content", [b"", b'{"cells": [', b"[]", b'{"a": 1}', b"\xff\xfe{"])
def test_a_damaged_notebook_is_named_and_kept_and_the_others_are_written(content, tmp_path, capsys):
    folder = copy_sources(tmp_path) / "notebooks" / "links"
    (folder / "model.ipynb").write_bytes(content)
    (folder / "rates.ipynb").unlink()
    write_notebooks(tmp_path)
    assert (folder / "model.ipynb").read_bytes() == content
    assert (folder / "rates.ipynb").exists()
    assert re.fullmatch(r".*model.ipynb cannot be read.*\n", capsys.readouterr().err)


def started(name, **changes):
    """A notebook's parameters, once a reader has made these changes to its cell and run it."""
    variables = NOTEBOOKS[name].defaults | changes
    use_profile(name, variables)
    return variables


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("overrides", [{}, {"seed": "1"}])
def test_a_profile_means_the_same_in_a_notebook_as_in_the_book(profile, overrides):
    for notebook in configured(ROOT, profile, (), overrides):
        assert started(notebook.name, profile=profile, **overrides) == notebook.settings


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_takes_its_profile_before_it_uses_a_parameter(name):
    cells = [cell.source for cell in NOTEBOOKS[name].read().cells if cell.cell_type == "code"]
    code = re.sub(r"(?m)^(from .* import \([^)]*\)|from .*|import .*)", "", cells[1]).strip()
    has_sizes = set(NOTEBOOKS[name].defaults) > {"profile", "seed"}
    assert code.startswith(f'notebook = use_profile("{name}", globals())') or not has_sizes


def test_a_misspelt_profile_is_refused():
    with pytest.raises(InputError, match="did you mean 'quick'"):
        started("links/rates", profile="quik")


def test_a_download_has_one_cell_of_parameters_with_those_of_its_run(converter):
    notebook = NOTEBOOKS["blocking/tandem"].at("standard", powers="[2, 3]")
    node = converter.convert(
        notebook, nbformat.read(ROOT / "tests/golden/blocking/tandem.ipynb", 4)
    )
    (cell,) = [c for c in node.cells if "parameters" in " ".join(c.metadata.get("tags", ()))]
    exec(cell.source, {}, variables := {})
    assert variables == notebook.defaults | {"profile": "live", "powers": [2, 3]}


def test_papermill_runs_the_profile_and_keeps_a_parameter_that_equals_the_default(lab, tmp_path):
    given = ["-p", "profile", "quick", "-p", "instances", "4", "-p", "arrivals", "25000"]
    command = [
        sys.executable,
        "-m",
        "papermill",
        lab / "entry-state/contraction.ipynb",
        "out.ipynb",
    ]
    subprocess.run([*command, *given], cwd=tmp_path, check=True, capture_output=True, timeout=600)
    text = prose(nbformat.read(tmp_path / "out.ipynb", 4))
    assert NOTEBOOKS["entry-state/contraction"].defaults["arrivals"] == 25000
    assert re.search(
        r"profile `quick`.* 4 of each size.* up to 25\. .* 25,000 arrivals\. The", text
    )
