"""Press each copy button of a page in turn, and paste what it copies where a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from built_site import PAGES, SITE
from doc_examples import ENVIRONMENT, shell

WITH_CODE = [
    name for name in PAGES if '<div class="highlight">' in (SITE / name).read_text("utf-8")
]
# Commands that install, serve or build for minutes are run only as far as their arguments.
REHEARSED = """
make() { python -m doc_examples make "$@"; }
pip() { python -m doc_examples pip "$@"; }
dask() { python -m doc_examples dask "$@"; }
papermill() { python -m doc_examples papermill "$@"; }
jupyter-book() { python -m doc_examples jupyter-book "$@"; }
lossnets() { if [ "$1" = book ]; then python -m doc_examples lossnets "$@"; else command lossnets "$@"; fi; }
"""  # noqa: E501
DONE = "The block has run."


def copied(page):
    """The language of each block, the text that it shows, and the text that its button copies."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.locator(".cell_output .copybtn").count() == 0
    for block in page.locator("div[class*='highlight-']:not(.output)").all():
        page.evaluate("navigator.clipboard.writeText('')")
        block.hover()
        block.locator(".copybtn").click()
        language = re.search(r"highlight-(\w+)", block.get_attribute("class"))[1]
        text = page.evaluate("navigator.clipboard.readText()")
        assert text.strip()
        yield language, block.locator("pre").inner_text(), text


@pytest.fixture
def python(tmp_path):
    """Paste into one interactive Python, and press Enter twice. Return what it then shows."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, "-i", "-q", "-u"]
    with subprocess.Popen(command, cwd=tmp_path, encoding="utf-8", **pipes) as process:

        def paste(text):
            print(f"{text}\n\nprint({DONE!r})", file=process.stdin, flush=True)
            shown = ""
            while DONE not in (line := process.stdout.readline()):
                assert line, shown
                shown += line
            return shown + line

        yield paste


@pytest.mark.parametrize("name", WITH_CODE)
def test_what_is_copied_runs(page, origin, python, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(ENVIRONMENT, "PYTHONPATH", os.fspath(Path(__file__).parents[1]))
    page.goto(f"{origin}/{name}", wait_until="load")
    blocks = list(copied(page))
    assert blocks
    for language, shown, text in blocks:
        if language == "yaml":
            assert text.strip() == shown.strip()
            named = re.match(r"# (\S+\.yaml)\n", text)
            Path(named[1] if named else "model.yaml").write_text(text, "utf-8")
        elif language in ("sh", "console"):
            assert " #" not in text, "zsh takes a pasted comment for arguments"
            result = shell(f"set -e -o pipefail{REHEARSED}{text}\nwait")
            assert result.returncode == (2 if "lossnets: error" in shown else 0), result.stderr
        else:
            assert language in ("pycon", "ipython3", "default")
            output = python(text)
            assert not re.search(r"Traceback|^\w+Error", output, re.MULTILINE), f"{text}\n{output}"
