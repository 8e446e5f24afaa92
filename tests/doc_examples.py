"""The examples in the README and the book's pages, and how to run one."""

import os
import re
import subprocess
import sys
from pathlib import Path

from lossnets._installation import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "book").rglob("*.md"))]


def blocks(page):
    """The language and the text of each fenced block that is not a directive."""
    found = re.findall(r"^```(\S*)[^\n]*\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if not language.startswith("{")]


def commands(text):
    """Each command of a console block, and the output that the page shows for it."""
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.M)[1:]]


def output(command):
    """What a terminal shows once the command has ended, which is without its progress."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        command, shell=True, capture_output=True, encoding="utf-8", env=os.environ | {"PATH": path}
    )
    return result.stdout + re.sub(r"^.*: \d+%\n", "", result.stderr, flags=re.M)
