"""The examples in the README and the book's pages, and how to run one."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest.mock import DEFAULT, patch

from lossnets._cli import main
from lossnets._installation import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "book").rglob("*.md"))]
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page):
    """The language and the text of each fenced block that is not a directive."""
    found = re.findall(r"^```(\S*)[^\n]*\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if not language.startswith("{")]


def commands(text):
    """Each command of a console block, and the output that the page shows for it."""
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.M)[1:]]


def shell(script):
    """Run a script in bash, with this environment's programs first on the path."""
    environment = os.environ | ENVIRONMENT
    return subprocess.run(
        ["bash", "-c", script], capture_output=True, encoding="utf-8", env=environment
    )


def output(command):
    """What a terminal shows once the command has ended, but for progress and compiling."""
    result = shell(command)
    return result.stdout + re.sub(
        r"^(.*: \d+%|lossnets: compiling.*)\n", "", result.stderr, flags=re.M
    )


def rehearse(program, *arguments):
    """Run a command that would install, serve or build for minutes, as far as its arguments."""
    if program == "lossnets":
        steps = dict.fromkeys(["check_cluster", "execute", "stage", "render", "publish"], DEFAULT)
        with patch.multiple("lossnets_book.building", **steps):
            assert main(arguments) == 0
    elif program == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        assert set(re.findall(r"\w+", arguments[1])) <= set(project["optional-dependencies"])
    elif program == "make":
        subprocess.run(
            ["make", "--dry-run", "-C", ROOT, *arguments], check=True, capture_output=True
        )
    else:
        command = [Path(sys.executable).with_name(program), *arguments, "--help"]
        subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    rehearse(*sys.argv[1:])
