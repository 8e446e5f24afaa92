"""A full disk and a broken standard output get one clear line, and cost the user nothing."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from lossnets._files.models import example_path

EVALUATE = ["evaluate", example_path("tandem-series")]


def command(*arguments, most_bytes=None, **options):
    """Run the program. With `most_bytes`, a write past that size fails as on a full disk."""

    def limit():
        if most_bytes is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "preexec_fn": limit} | options
    return subprocess.run(
        [sys.executable, "-B", "-m", "lossnets", *arguments], text=True, **options
    )


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("old", [b"the old plan", None])
@pytest.mark.parametrize(("flag", "name"), [("--csv", "plan.csv"), ("--plot", "plan.png")])
def test_a_failed_write_leaves_the_old_file_and_still_prints_the_result(flag, name, old):
    if old:
        Path(name).write_bytes(old)
    result = command(*EVALUATE, flag, name, most_bytes=100)
    assert (result.returncode, result.stderr) == (1, f"lossnets: error: {name}: File too large\n")
    assert "13.4975" in result.stdout
    assert [path.read_bytes() for path in Path().iterdir()] == [old] * bool(old)


@pytest.mark.parametrize("arguments", [["--help"], ["schema"], [*EVALUATE, "--csv", "plan.csv"]])
def test_a_full_standard_output(arguments):
    with Path("/dev/full").open("w") as full:
        result = command(*arguments, stdout=full)
    assert result.returncode == 1
    assert result.stderr == "lossnets: error: standard output: No space left on device\n"
    assert Path("plan.csv").exists() == ("--csv" in arguments)


def test_a_closed_standard_output():
    result = command("example", preexec_fn=lambda: os.close(1))
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)


def test_a_reader_that_has_gone_is_no_error_and_the_files_are_written():
    reader, writer = os.pipe()
    os.close(reader)
    result = command(*EVALUATE, "--csv", "plan.csv", stdout=writer, env=os.environ)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, "")
    assert Path("plan.csv").read_text().startswith("kind,name")


def test_a_link_and_its_files_permissions_are_kept_and_a_pipe_is_written_to(run):
    (real := Path("real.csv")).touch(mode=0o600)
    (link := Path("plan.csv")).symlink_to(real)
    run(*EVALUATE, "--csv", link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert real.read_text() in command(*EVALUATE, "--csv", "/dev/stdout").stdout
    assert real.read_text().startswith("kind,name")


@pytest.mark.slow
def test_a_full_disk_stops_the_book_with_one_line():
    result = command("book", "--profile", "quick", "--only", "links/overview", most_bytes=100)
    assert result.returncode == 1
    assert result.stderr.splitlines()[1:] == ["lossnets: error: File too large"]
