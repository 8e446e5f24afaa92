"""A chapter's record: what it gives, what it catches, and what it never stands in for."""

import json
import lzma
import subprocess
import sys
from dataclasses import astuple, make_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from chapter_code import NOTEBOOKS
from package_copy import copy_package, edit

import lossnets as ln
from lossnets._installation import DATA
from lossnets.stations._papers import iteration, surrogate
from lossnets.testbed import Batch, Problem, method
from lossnets_book import Chapter, use_profile
from lossnets_book.common import PACKAGE, BuildError
from lossnets_book.record import runner
from lossnets_book.record.agreement import Divergence, objection
from lossnets_book.record.files import DRAFT, Record, inputs_of
from lossnets_book.stations.judging import EXACT
from lossnets_book.stations.scenario import Effort, random_starts
from lossnets_book.stations.study import Study, Trace

NAME = "toy/chapter"
FACTS = {
    "commit": "0123456789",
    "machine": {"processor": "an abacus"},
    "parameters": {"seed": 0, "starts": 24},
    "versions": {"numpy": "0.1"},
}
CLIMB = {"iterations": 3, "tolerance": 0}
METHODS = {
    "climb": method("stochastic-approximation", **CLIMB),
    "search": method("surrogate", iterations=30, most_servers=60),
}
SOURCES = {
    f"notebooks/{NAME}.py": '# %% tags=["parameters"]\n'
    'profile = "standard"\nseed = 0\nstarts = 24\n',
    "data/profiles/toy.yml": "chapter: {live: {}}",
}


def chapter(profile, seed=0, starts=24, methods=METHODS, title="the tandem"):
    """A study, with the `account` that its chapter gives of it."""
    notebook = use_profile(NAME, {"profile": profile, "seed": seed, "starts": starts})
    page = Chapter(notebook, f"{starts} starts.")
    tandem = Problem("one", ln.example("tandem-series"), random_starts(starts, 2, seed))
    study = Study(page, title, [tandem], methods, Effort.fixed(40), judge=EXACT, trace=Trace())
    study.account = page._runner.account()
    return study


def record():
    return Record(NAME, Path("data/record"))


@pytest.fixture(autouse=True)
def ran(tmp_path, monkeypatch):
    """The arguments of each task that is computed, and whether a saved result could serve."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOSSNETS_SOURCES", str(tmp_path))
    for name, text in SOURCES.items():
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text)
    tasks, run_tasks = [], runner.run_tasks

    def logged(batch, store, **options):
        tasks.extend((call, bool(store)) for call in batch.calls.values())
        return run_tasks(batch, **options)

    monkeypatch.setattr(runner, "run_tasks", logged)
    return tasks


@pytest.fixture
def recorded(tmp_path, ran):
    study = chapter("record")
    record().write((tmp_path / DRAFT).read_bytes(), FACTS)
    ran.clear()
    return study


def trials(ran):
    return [call[2] for call, _ in ran if callable(call[2])]


def test_reading_gives_the_whole_study_and_runs_a_sample_of_each_method(recorded, ran):
    study = chapter("standard")
    assert not any(could_be_saved for _, could_be_saved in ran)
    pd.testing.assert_frame_equal(study.runs, recorded.runs, check_exact=True)
    pd.testing.assert_frame_equal(study.steps, recorded.steps, check_exact=True)
    assert {method.name for method in trials(ran)} == {"stochastic-approximation", "surrogate"}
    assert len(trials(ran)) <= 16 < len(study.runs)
    assert len(ran) > len(trials(ran))  # the judging too
    account = study.account
    assert f"*Run for this page:* {len(ran)} of those tasks" in account
    assert "`0123456` (an abacus)" in account
    assert f"`lossnets book --profile paper --only {NAME}`" in account


def test_the_paper_profile_computes_every_task_and_compares_it(recorded, ran):
    study = chapter("paper")
    assert len(trials(ran)) == len(recorded.runs)
    assert f"We compared {len(ran)} with ours, and every one" in study.account


@pytest.mark.parametrize(
    ("profile", "changes"),
    [
        ("standard", {"seed": 1}),
        ("standard", {"starts": 5}),
        ("paper", {"starts": 5}),
        ("live", {}),
        ("quick", {}),
    ],
)
def test_any_other_run_is_live_and_says_so(recorded, ran, capsys, profile, changes):
    capsys.readouterr()
    study = chapter(profile, **changes)
    assert len(trials(ran)) == len(study.runs) == 2 * changes.get("starts", 24)
    assert f"{len(study.runs) // 2} starts. All of it was computed" in capsys.readouterr().out


def flip(data):
    return data[:-40] + bytes([data[-40] ^ 1]) + data[-39:]


@pytest.mark.parametrize("profile", ["standard", "paper"])
@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("jsonl.xz", flip),
        ("jsonl.xz", lambda data: data[:100]),
        ("jsonl.xz", lambda data: lzma.compress(lzma.decompress(data).replace(b"13.", b"14.", 1))),
        ("json", lambda data: data.replace(b'"seed": 0', b'"seed": 1')),
        ("json", lambda data: data.replace(b"abacus", b"Cray")),
        ("json", lambda data: data[:50]),
        ("json", lambda data: b"[]"),
        ("json", lambda data: b"\xff"),
        ("json", None),
        ("jsonl.xz", None),
    ],
)
def test_a_tampered_or_missing_record_is_refused(tmp_path, profile, suffix, damage):
    record().write(b'{"cpu_seconds": [1], "results": {"value": [13.5]}}\n' * 9, FACTS)
    path = tmp_path / f"data/record/{NAME}.{suffix}"
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    fault = "was changed after it was written" if damage else "is missing"
    with pytest.raises(BuildError, match=f"the record of {NAME} {fault}: .*chapter.{suffix}\n"):
        chapter(profile)


def forge(change):
    """Change the results, and give them true checksums."""
    lines = record().lines()
    change(lines)
    record().write("\n".join(map(json.dumps, lines)).encode(), FACTS)


def test_the_sample_catches_forged_results(recorded):
    def inflate(lines):
        lines[0]["results"]["estimate"] = [1.01 * x for x in lines[0]["results"]["estimate"]]

    forge(inflate)
    with pytest.raises(BuildError, match=r"“the tandem: climb” of toy/chapter .* estimate = "):
        chapter("standard")


def test_the_paper_profile_catches_a_single_forged_value(recorded):
    forge(lambda lines: lines[1]["results"]["value"][-1].__setitem__(0, 14.0))
    with pytest.raises(BuildError, match=r"valuing the answers” .*: 1 of \d+ tasks gave other"):
        chapter("paper")


@pytest.mark.parametrize("profile", ["standard", "paper"])
def test_a_change_to_a_method_is_caught_and_its_study_named(recorded, monkeypatch, profile):
    monkeypatch.setattr(surrogate, "_WEIGHTS", (0.95, 0.8, 0.5, 0.3))
    with pytest.raises(BuildError, match=r"“the tandem: search” of toy/chapter does not match"):
        chapter(profile)
    move = iteration.GradientMove.__call__
    monkeypatch.setattr(iteration.GradientMove, "__call__", lambda *a: move(*a[:-1], a[-1] + 1))
    with pytest.raises(BuildError, match=r"“the tandem: climb” .* numpy \(0.1 then, "):
        chapter(profile)


@pytest.mark.parametrize("profile", ["standard", "paper"])
def test_a_change_to_a_setting_is_caught_whatever_the_sample(recorded, profile):
    methods = METHODS | {"climb": method("stochastic-approximation", **CLIMB, shrink=0.8001)}
    with pytest.raises(BuildError, match=r"“the tandem” .* settings or seeds are not those"):
        chapter(profile, methods=methods)


def test_a_long_task_is_sampled_by_its_opening(recorded, ran, monkeypatch):
    monkeypatch.setattr(runner, "_LONG_SECONDS", -1)
    chapter("standard")
    assert {m.settings["iterations"] for m in trials(ran) if m.name != "surrogate"} == {1}
    forge(lambda lines: [path.__setitem__(1, 0) for path in lines[0]["results"]["path_visits"]])
    with pytest.raises(BuildError, match="path_visits"):
        chapter("standard")


def test_the_name_of_the_inputs_follows_their_values_alone():
    def inputs(move, title="study"):
        return inputs_of(Batch(title, abs, {("label",): (ln.example("wards"), move)}, ["method"]))

    move = iteration.GradientMove()
    renamed = make_dataclass("Climb", list("abcde"))(*astuple(move))
    assert inputs(move) == inputs(renamed, "another title")
    assert inputs(move) == inputs(iteration.GradientMove(shrink=np.nextafter(0.8, 1)))
    assert inputs(move) != inputs(iteration.GradientMove(tries=19))


SCRIPT = f"""
import sys, pathlib, numpy as np
from lossnets_book import Chapter, use_profile
from lossnets_book.record.files import DRAFT
from lossnets_book.entry_state import study
notebook = use_profile("{NAME}", {FACTS["parameters"]} | dict(profile=sys.argv[1]))
draw = lambda seed, c, n: (1 + n / 60, np.full(c + 1, 5.0))
study.run(Chapter(notebook, ""), "instances", {{30: 60}}, 100, draw)
if sys.argv[1] == "record":
    notebook.record.write(pathlib.Path(DRAFT).read_bytes(), {FACTS})
"""


def test_in_the_source_a_comment_or_a_rename_passes_and_a_changed_method_does_not(tmp_path):
    def errors(profile):
        command = [sys.executable, "-c", SCRIPT, profile]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8").stderr

    library, book = copy_package(tmp_path), copy_package(tmp_path, PACKAGE)
    assert errors("record") == ""
    study = book / "entry_state" / "study.py"
    text = study.read_text("utf-8").replace("_instances", "_several").replace("drawn", "given")
    study.write_text(f"{text}\n# A comment.\n", "utf-8")
    assert errors("standard") == ""
    edit(library / "entry_state" / "_evaluate.py", "1e-12", "1e-11")
    assert "“instances, 30 servers” of toy/chapter does not match" in errors("standard")


def pairs(shifts):
    return [
        ({"estimate": 10.0 + x, "seconds": 1.0}, {"estimate": 10.0, "seconds": 2}) for x in shifts
    ]


@pytest.mark.parametrize(
    ("shifts", "divergence", "cause"),
    [
        ([0, 0.001], None, None),  # a last digit
        ([0, 0.01], None, "1 of 2 tasks gave other results, such as estimate = 10.01"),
        ([0, 0, 0, 0, 0, 0.3, -0.2, 0.1], Divergence(), None),
        (
            [0, 0.2, -0.1, 0.1, -0.3, 0.3, -0.2, 0.1],
            Divergence(),
            "7 of 8 tasks gave other results",
        ),
        ([0.1, 0.2, -0.1, 0.1, -0.3, 0.3, -0.2, 0.1], Divergence(share=1), None),
        ([1.1, 1.2, 0.9, 1.1, 0.7, 1.3, 0.8, 1.1], Divergence(share=1), "moved by 1.02 on average"),
        ([0] * 80 + [0.5, 0.1, 0.3, 0.2] * 5, Divergence(), "20 of 100 tasks took another path"),
    ],
)
def test_a_few_tasks_may_diverge_within_sampling_error(shifts, divergence, cause):
    found = objection(pairs(shifts), divergence)
    assert cause in found if cause else found is None


@pytest.mark.parametrize(
    ("fresh", "shown"),
    [
        ([0.25] * 40 + [0.5, 0.25], "reach[40] = 0.5 for the recorded 0.25"),
        ([0.25] * 41, "reach with 41 values for the recorded 42"),
    ],
)
def test_a_mismatch_shows_the_values_that_differ(fresh, shown):
    assert objection([({"reach": fresh}, {"reach": [0.25] * 42})], None).endswith(f"as {shown}")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_books_own_record_is_whole_and_has_each_chapters_parameters(name):
    notebook = NOTEBOOKS[name].at("standard")
    assert (DATA / "record" / f"{name}.json").exists() == bool(notebook.record)
    if notebook.record:
        notebook.check_record()
        assert "paper" not in notebook.profiles


def test_the_record_is_under_ten_megabytes():
    assert 0 < sum(path.stat().st_size for path in DATA.glob("record/*/*")) < 10e6
