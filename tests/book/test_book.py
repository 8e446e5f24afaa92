"""The pipeline, on a book of two small notebooks."""

import io
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from lossnets import InputError
from lossnets._installation import ROOT
from lossnets_book.building import build
from lossnets_book.building.execute import _Kernel
from lossnets_book.building.recording import record
from lossnets_book.building.source import Repository, archive
from lossnets_book.common import BuildError
from lossnets_book.notebooks import configured

NOTEBOOK = """\
# %% [markdown]
# # Chapter {name}

# %% tags=["parameters"]
profile = "standard"
seed = 0
size = 3

# %%
print("computed", 1000 * size, profile)
"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    sources = tmp_path / "my böok"
    files = {
        "_toc.yml": "format: jb-book\nroot: book/index\nchapters:\n"
        "  - file: notebooks/toy/one\n  - file: notebooks/toy/two\n",
        "book/index.md": "# Front\n\n```{include} _generated/source.md\n```\n",
        "book/references.bib": "",
        "data/profiles/toy.yml": "one: {quick: {size: 1}}\n",
        **{f"notebooks/toy/{name}.py": NOTEBOOK.format(name=name) for name in ("one", "two")},
    }
    for name, text in files.items():
        (sources / name).parent.mkdir(parents=True, exist_ok=True)
        (sources / name).write_text(text, "utf-8")
    shutil.copy(ROOT / "_config.yml", sources)
    for name in ("_sphinx", "_static"):
        shutil.copytree(ROOT / "book" / name, sources / "book" / name)
    return sources


def built(book, **options):
    return build("quick", book / "site", sources=book, work=book / "work", **options)


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_builds_skips_what_is_unchanged_and_keeps_the_last_good_site(book, capsys):
    def page(name):
        return (book / f"site/notebooks/toy/{name}.html").read_text("utf-8")

    assert built(book) == book / "site" / "index.html"
    assert "computed 1000 quick" in page("one")
    assert "computed 3000 quick" in page("two")
    assert "injected-parameters" not in page("one")

    capsys.readouterr()
    (book / "site" / "mine.txt").write_text("kept")
    built(book)
    assert capsys.readouterr().err.startswith("0 of 2 notebooks to execute")
    next(book.glob("work/notebooks/toy/one/*/one.ipynb")).write_text("{ damaged")
    built(book)
    assert capsys.readouterr().err.startswith("1 of 2 notebooks to execute")
    built(book, only=["two"], overrides={"size": "7"})
    assert capsys.readouterr().err.startswith("1 of 1 notebooks to execute")
    assert "computed 7000 quick" in page("two")

    good = page("one"), page("two")
    edit(book / "notebooks/toy/one.py", "1000 * size", "size / 0")
    with pytest.raises(BuildError, match=r"toy/one.py, cell 3 \(line 10\) failed: ZeroDivision"):
        built(book, only=["one"])
    edit(book / "notebooks/toy/one.py", "size / 0", "1000 * size")
    edit(book / "book/index.md", "Front", "Front\n\n{doc}`nowhere`")
    with pytest.raises(BuildError, match=r"did not render:\s.*index.md.*nowhere"):
        built(book)
    assert (page("one"), page("two")) == good
    assert (book / "site" / "mine.txt").read_text() == "kept"


@pytest.mark.parametrize(
    ("code", "message"),
    [("left_over", "NameError"), ("__import__('os')._exit(1)", "the kernel died")],
)
def test_a_notebook_inherits_no_variables_and_a_dead_kernel_is_noticed(book, code, message):
    edit(book / "notebooks/toy/one.py", "size = 3", "size = 3\nleft_over = 1")
    edit(book / "notebooks/toy/two.py", "1000 * size", code)
    with pytest.raises(BuildError, match=f"toy/two.py, cell 3 .*{message}"):
        built(book, jobs=1)


def test_a_kernel_that_is_stopped_between_notebooks_does_not_hang_the_build(book):
    kernel, notebook = _Kernel(book / "kernel.log"), configured(book, "quick", (), {})[0]
    kernel.kill()
    with pytest.raises(BuildError, match="the kernel died"):
        kernel.execute(notebook, book / "work", 1, None)


def test_a_kernel_needs_no_port_and_leaves_no_socket(book):
    kernel = _Kernel(book / "kernel.log")
    shell = Path(f"{kernel.manager.ip}-{kernel.manager.shell_port}")
    try:
        assert shell.is_socket()
    finally:
        kernel.kill()
    assert not shell.parent.exists()


def test_a_build_closes_its_connections_to_the_kernels(book, monkeypatch):
    """Jupyter warns of any that it finds open, whenever Python happens to collect them."""
    kernels = []

    def kept(log):
        kernels.append(kernel := _Kernel(log))
        return kernel

    monkeypatch.setattr(sys.modules[_Kernel.__module__], "_Kernel", kept)
    built(book, jobs=2)
    assert {kernel.client.context.closed for kernel in kernels} == {True}


def test_a_kernel_that_cannot_start_says_where_its_log_is(book, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "nonsense")
    with pytest.raises(BuildError, match=r"did not start.*\nDetails: .*kernel.log"):
        _Kernel(book / "kernel.log")
    assert "PYTHONHASHSEED" in (book / "kernel.log").read_text()


def test_a_notebook_can_start_processes(book):
    study = """
from lossnets.testbed import Batch, run_tasks
batch = Batch("testing", lambda x: {"size": abs(x)}, {1: (-1,), 2: (-2,)}, ())
raise ValueError([result["size"] for result in run_tasks(batch, jobs=2)])"""
    edit(book / "notebooks/toy/one.py", "profile)", f"profile){study}")
    with pytest.raises(BuildError, match=r"ValueError: \[1, 2\]"):
        build("paper", book / "site", only=["one"], jobs=2, sources=book, work=book / "work")


def jupyter_book(book, path="."):
    command = [Path(sys.executable).with_name("jupyter-book"), "build", path]
    return subprocess.run(command, cwd=book, capture_output=True, encoding="utf-8")


def test_jupyter_book_gives_the_same_site_as_our_own_command(book):
    def site():
        return {path: path.read_bytes() for path in book.glob("_build/html/**/*.html")}

    result = jupyter_book(book)
    assert (result.returncode, "WARNING" in result.stderr) == (0, False), result.stderr
    theirs = site()
    assert b"computed 3000 standard" in theirs[book / "_build/html/notebooks/toy/one.html"]
    build("standard", book / "_build/html", sources=book, work=book / "_build")
    assert site() == theirs
    assert not any(b"mybinder" in page for page in theirs.values())


def test_where_jupyter_book_cannot_build_it_stops_and_says_why(book):
    edit(book / "notebooks/toy/one.py", "1000 * size", "size / 0")
    results = {"toy/one.py, cell 3": jupyter_book(book)}
    results["a page cannot be built by itself; run 'make book'"] = jupyter_book(
        book, "book/index.md"
    )
    (book / "book/_sphinx/load_book.py").write_text(
        "import sys; sys.modules['filelock'] = None\n"
        + (ROOT / "book/_sphinx/load_book.py").read_text("utf-8")
    )
    results["needs 'filelock'. Run 'make book'"] = jupyter_book(book)
    for message, result in results.items():
        assert (result.returncode, "Traceback" in result.stderr) == (1, False)
        assert message in result.stderr


def test_a_known_repository_is_linked_and_each_chapter_opens_on_binder(book, monkeypatch):
    settings = {"SERVER_URL": "https://github.com", "REPOSITORY": "owner/name", "SHA": "abc123"}
    for name, value in settings.items():
        monkeypatch.setenv(f"GITHUB_{name}", value)
    assert 'href="https://github.com/owner/name">the repository' in built(book).read_text("utf-8")
    chapter = (book / "site/notebooks/toy/one.html").read_text("utf-8")
    assert (
        "mybinder.org/v2/gh/owner/name/abc123?urlpath=lab/tree/notebooks/toy/one.ipynb" in chapter
    )
    edit(
        book / "_config.yml", "\nexecute:", "\nrepository: {url: https://example.org/a/b}\nexecute:"
    )
    assert Repository.of(book) == ("https://example.org/a/b", "HEAD")


def test_the_archive_holds_every_file_that_git_does():
    listed = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True).stdout
    if not listed:
        pytest.skip("this is no clone")
    names = zipfile.ZipFile(io.BytesIO(archive())).namelist()
    assert set(listed.splitlines()) <= {name.partition("/")[2] for name in names}
    assert not [name for name in names if re.search(r"__pycache__|_build/|\.venv", name)]


STUDY = """
import numpy as np
from lossnets_book import Chapter, use_profile
from lossnets_book.entry_state import study
chapter = Chapter(use_profile("toy/two", globals()), f"{20 * size} instances.")
runs = study.run(chapter, "toy", {30: 20 * size}, 10, lambda _, c, n: (1 + n, np.full(c + 1, 5.0)))
print("rows:", len(runs))
"""


def test_a_record_is_written_read_checked_and_set_aside(book, capsys):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.run(command, cwd=book, check=True, capture_output=True, text=True).stdout

    def page(profile="standard", **options):
        build(profile, book / "site", only=["two"], sources=book, work=book / "work", **options)
        return (book / "site/notebooks/toy/two.html").read_text("utf-8")

    edit(book / "notebooks/toy/two.py", "profile)\n", f"profile){STUDY}")
    edit(book / "data/profiles/toy.yml", "one:", "two: {live: {size: 2}}\none:")
    with pytest.raises(BuildError, match="the record of toy/two is missing"):
        page()
    with pytest.raises(InputError, match="has none"):
        record(sources=book, work=book / "work")
    git("init")
    with pytest.raises(InputError, match="commit these first"):
        record(sources=book, work=book / "work")
    git("add", "notebooks", "data")
    git("commit", "--message", "A book")
    record(sources=book, work=book / "work")
    facts = json.loads((book / "data/record/toy/two.json").read_text("utf-8"))
    assert facts["commit"] == git("rev-parse", "HEAD").strip()
    assert (facts["parameters"], facts["tasks"]) == ({"seed": 0, "size": 3}, 3)
    assert {"python", "numpy", "scipy", "numba"} <= set(facts["versions"])
    assert facts["cpu_seconds"] > 0 < facts["machine"]["cores"]
    capsys.readouterr()
    record(sources=book, work=book / "elsewhere")
    assert capsys.readouterr().err.startswith("0 of 0 notebooks")

    shown = page()
    assert "rows: 60" in shown
    assert re.search(r"from 3 tasks, .*Run for this page:</em> [123] of those", shown)
    shown = page(overrides={"size": "1"})
    assert "20 instances. All of it was computed for this page." in shown

    edit(book / "notebooks/toy/two.py", "5.0", "5.1")
    with pytest.raises(BuildError, match=r"^the study “toy, 30 servers” of toy/two does not match"):
        page()
    edit(book / "notebooks/toy/two.py", "size = 3", "size = 4")
    with pytest.raises(BuildError, match="toy/two was made with other values of size"):
        page("paper")
    edit(book / "data/record/toy/two.json", '"size": 3', '"size": 4')
    with pytest.raises(BuildError, match="toy/two was changed after it was written"):
        page()


def test_a_misspelt_parameter_in_a_profile_is_refused(book):
    edit(book / "data/profiles/toy.yml", "size", "sise")
    with pytest.raises(InputError, match=r"toy.yml: one: unknown parameter 'sise'; did you mean"):
        built(book)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "sead", "1"], "unknown notebook parameter 'sead'; did you mean 'seed'"),
        (["-p", "seed", "one"], "-p seed: must be a whole number"),
        (["--profile", "quik"], "did you mean 'quick'"),
        (["--only", "blocking/tandm"], "did you mean 'blocking/tandem'"),
        (["--jobs", "0"], "jobs: must be a whole number of at least 1"),
        (["--out", "."], "holds other files"),
        (["--out", "notes.txt"], "is a file"),
        (["--scheduler", "nonsense://"], "no Dask scheduler"),
    ],
)
def test_bad_options_exit_2_before_any_work(refused, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert message in refused("book", *arguments)
    assert not (tmp_path / "_build" / "notebooks").exists()
