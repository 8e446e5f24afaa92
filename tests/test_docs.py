"""Every example in the README and the book's pages is run, and the references miss nothing."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest
from doc_examples import PAGES, blocks, commands, output, rehearse
from known_logs import poisson_log

import lossnets as ln
from lossnets._cli import make_parser
from lossnets._installation import ROOT

REFERENCE = ROOT / "book" / "reference"


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(blocks, PAGES)], ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "console":
            for command, shown in commands(text):
                assert output(command) == shown, command
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "yaml":
            named = re.match(r"# (\S+\.yaml)\n", text)
            (path := Path(named[1] if named else "model.yaml")).write_text(text, "utf-8")
            assert "kind:" not in text or ln.read_model(path).routes
        else:
            assert language == "sh"
            for line in text.splitlines():
                rehearse(*shlex.split(line))


@pytest.mark.parametrize("name", ["erlang", "ordered", "entry_state", "testbed"])
def test_docstrings(name):
    failed, attempted = doctest.testmod(import_module(f"lossnets.{name}"))
    assert attempted > 0 == failed


def test_the_page_of_commands_has_every_option():
    sections = (REFERENCE / "commands.md").read_text("utf-8").split("\n## ")
    for name, parser in make_parser()._subparsers._group_actions[0].choices.items():
        text = sections[0] + next(section for section in sections[1:] if f"`{name}`" in section)
        for option in parser._option_string_actions.keys() - {"-h"}:
            assert re.search(rf"{option}\b", text), (name, option)


def test_the_api_page_has_every_public_name():
    text = (REFERENCE / "api.md").read_text("utf-8")
    for name in ln.__all__:
        for path in [f"{name}.{n}" for n in getattr(getattr(ln, name), "__all__", ())] or [name]:
            assert f":: lossnets.{path}\n" in text


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("stations", lambda: ln.optimise(ln.example("single-station"))),
        ("links", lambda: ln.optimise(ln.example("trunks"))),
        ("logs", lambda: ln.size(poisson_log([9] * 9), 0.1)),
        ("logs", lambda: ln.fit(poisson_log([9] * 9))),
        ("ordered", lambda: ln.ordered.optimise(ln.Poisson(rate=0.2))),
        ("entry-state", lambda: ln.entry_state.evaluate([1], 1)),
    ],
)
def test_each_reference_page_has_every_key_of_its_result(page, result):
    text = (REFERENCE / f"{page}.md").read_text("utf-8").partition("## Results")[2]
    assert [key for key in result().to_dict() if not re.search(rf"`{key}\b", text)] == []
