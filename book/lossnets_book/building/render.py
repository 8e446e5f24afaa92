"""Render the staged pages with jupyter-book, with warnings as errors."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from lossnets_book.common import BuildError, digest, digest_files, versions

_TOOLS = ("jupyter-book", "sphinx", "sphinx-book-theme", "pydata-sphinx-theme")


def render(stage: Path, work: Path) -> Path:
    """Return the folder of the rendered site. If nothing has changed, that is the last one."""
    site, stamp = work / "site", work / "site.key"
    key = digest(digest_files(stage.rglob("*"), stage), *versions().values(), *map(version, _TOOLS))
    if site.is_dir() and stamp.exists() and stamp.read_text() == key:
        return site

    print("Rendering", file=sys.stderr)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [str(stage), "--warningiserror", "--keep-going", "--quiet"]
    result = subprocess.run(
        command, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
    )
    if result.returncode:
        report = result.stderr.partition("Traceback")[0].strip() or result.stderr + result.stdout
        raise BuildError(f"the book did not render:\n{report.replace(f'{stage}{os.sep}', '')}")
    stamp.unlink(missing_ok=True)
    shutil.rmtree(site, ignore_errors=True)
    (stage / "_build" / "html").replace(site)
    stamp.write_text(key)
    return site
