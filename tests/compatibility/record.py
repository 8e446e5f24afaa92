"""Record what a release does, in its folder here: ``python record.py FOLDER``, with it installed.

A record is never made again. `test_releases.py` holds every later version to it.
"""

import contextlib
import inspect
import io
import json
import re
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import lossnets
from lossnets._cli import COMMANDS, main

MODULES = ["stations", "links", "ordered", "entry_state", "logs"]


def printed(arguments):
    """A command's exit status and its standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            status = main(arguments)
        except SystemExit as stop:  # after --help or --version
            status = stop.code
    return status, output.getvalue()


def outcome(line, release):
    """What a script could rely on: the status, the JSON, the files, and a table's columns."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(release, ".", dirs_exist_ok=True)
        status, output = printed(line.split())
        found = {"status": status, "files": sorted(path.name for path in Path().glob("out.*"))}
        if "--json" in line:
            found["json"] = json.loads(output)
        if "--csv" in line:
            columns = Path("out.csv").read_text("utf-8-sig").splitlines()[0].split(",")
            found["columns"] = dict.fromkeys(columns, True)
        return found


def flags():
    """Each command's options, those of the book too, which takes too long to run here."""
    helps = {name: printed([name, "-h"])[1] for (name, *_), *_ in COMMANDS}
    found = {name: re.findall(r"\s(--?[a-z][a-z-]*)", text) for name, text in helps.items()}
    return {name: dict.fromkeys(sorted(options), True) for name, options in found.items()}


def fields():
    """The keys of each public class of model or result."""
    modules = [lossnets, *(getattr(lossnets, name) for name in MODULES)]
    return {
        f"{module.__name__}.{name}": dict.fromkeys(inspect.signature(kind).parameters, True)
        for module in modules
        for name in module.__all__
        if isinstance(kind := getattr(module, name), type) and not issubclass(kind, Exception)
    }


def contents(path):
    """All that a model file says."""
    return lossnets.read_model(path).model_dump(mode="json", exclude_none=True)


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    lines = (release / "commands.txt").read_text("utf-8").splitlines()
    record = {line: outcome(line, release) for line in lines} | {"flags": flags()}
    record |= {path.name: contents(path) for path in sorted(release.glob("models/*"))}
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    entries.append(f'"fields": {json.dumps(fields())}')
    (release / "record.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
    sys.argv.append("--save")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(release / "program.py"))
