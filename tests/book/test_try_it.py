"""The commands in each chapter's "Try it" section run, at the smallest size."""

import re
import shlex

import pytest
from chapter_code import NOTEBOOKS
from doc_examples import shell

from lossnets_book import building

CHAPTERS = [name for name in NOTEBOOKS if not name.endswith("/overview")]


@pytest.mark.parametrize("name", CHAPTERS)
def test_try_it(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for step in ("stage", "render", "publish"):  # these are the same for any parameters
        monkeypatch.setattr(building, step, lambda *_: None)
    text = "\n".join(cell.source for cell in NOTEBOOKS[name].read().cells)
    section = text.partition("## Try it")[2].partition("## Exercise")[0]
    commands = re.findall(r"`(lossnets [^`]*)`", section.replace("\n", " "))
    for command in commands:
        if command.startswith("lossnets book"):
            run(*shlex.split(command)[1:], "--profile", "quick", "--jobs", 1)
        else:
            result = shell(command)
            assert result.returncode == 0, result.stderr
    assert list(tmp_path.glob(f"_build/notebooks/{name}/*/[!.]*.ipynb"))
