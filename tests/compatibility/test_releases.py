"""What was written for a release keeps working. Each release has a folder, which never changes."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from compatibility import record

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/record.json"))]
LINES = [(r, line) for r in RELEASES for line in (r / "commands.txt").read_text().splitlines()]
MODELS = [path for release in RELEASES for path in sorted(release.glob("models/*"))]
# How a method got to its answer, and how it words that, are free to change.
EFFORT = {
    "path",
    "evaluations",
    "iterations",
    "visits",
    "distances",
    "error",
    "stopped",
    "warnings",
}
# What was wrong in a release, or was `auto`'s choice then, and is meant to differ now.
CHANGED = {
    # With sources, a rate is the measured one. 16 servers would block 4.3% of these attempts.
    "erlang --rate 180/h --service 4min --sources 40 --blocking 1% --json": [
        "/json/load",
        "/json/servers",
        "/json/blocking",
        "/json/carried",
    ],
    # The fixed point's plan misses its targets.
    "optimise models/links.yaml --method fixed-point --evaluator fixed-point --json": [
        "/json/meets_targets"
    ],
    "optimise models/links.yaml --json --csv out.csv": ["/json/method"],
}


def recorded(release, key):
    return json.loads((release / "record.json").read_text("utf-8"))[key]


def differences(then, now, exactly=True, place=""):
    """Where `now` lacks what was there `then`. Unless `exactly`, any value of its kind will do."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key not in now:
                yield f"{place}/{key} is gone"
            else:
                yield from differences(
                    value, now[key], exactly and key not in EFFORT, f"{place}/{key}"
                )
    elif (
        isinstance(then, list) and isinstance(now, list) and (len(then) == len(now) or not exactly)
    ):
        for n, pair in enumerate(zip(then, now, strict=False)):
            yield from differences(*pair, exactly, f"{place}/{n}")
    elif exactly:
        if now != (pytest.approx(then, rel=1e-6, abs=1e-9) if type(then) is float else then):
            yield f"{place} was {then!r}, and is {now!r}"
    elif (
        then is not None and type(then) is not type(now) and {type(then), type(now)} != {int, float}
    ):
        yield f"{place} was a {type(then).__name__}, and is {now!r}"


@pytest.mark.parametrize(
    ("now", "exactly", "broken"),
    [
        ({"loss": 0.5, "ci": [0, 1], "visits": 7, "new": 1}, True, False),
        ({"loss": 0.6, "ci": [0, 1], "visits": 9}, True, True),
        ({"loss": 0.6, "ci": [0, 1], "visits": 9}, False, False),
        ({"loss": 0.5, "ci": [0], "visits": 9}, True, True),
        ({"loss": "0.5", "ci": [0, 1], "visits": 9}, False, True),
        ({"loss": 0.5, "ci": [0, 1]}, False, True),
    ],
)
def test_the_comparison_allows_additions_and_finds_losses(now, exactly, broken):
    assert any(differences({"loss": 0.5, "ci": [0, 1], "visits": 9}, now, exactly)) == broken


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_program_runs(release, tmp_path):
    command = [sys.executable, release / "program.py"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=900)
    assert result.stdout == "all as it was\n", result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("release", "line"), LINES, ids=lambda x: getattr(x, "name", x))
def test_its_command_lines_give_what_they_gave(release, line):
    then, now = recorded(release, line), record.outcome(line, release)
    # Random numbers may change, and so may the slowest rates, which hardly affect the delay.
    simulates = then.get("json", {}).get("visits") or line.startswith("fit")
    exactly = not simulates and not line.startswith("ordered")
    assert (now["status"], now["files"]) == (then["status"], then["files"])
    found = list(differences(then, now, exactly))
    assert [difference.split()[0] for difference in found] == CHANGED.get(line, []), found


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_its_model_files_open_whole(path):
    assert list(differences(recorded(path.parents[1], path.name), record.contents(path))) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.parametrize("names", [record.flags, record.fields])
def test_its_flags_and_fields_remain(release, names):
    assert list(differences(recorded(release, names.__name__), names())) == []


def test_every_release_is_among_them():
    assert [release.name for release in RELEASES] == ["0.1.0", "0.2.0"]
