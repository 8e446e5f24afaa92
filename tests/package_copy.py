"""A copy of the package, as a wheel would install it, for a test to change."""

import shutil

from lossnets._installation import DATA, PACKAGE


def copy_package(folder, original=PACKAGE):
    """Python finds the copy first when it is run in `folder` with ``-c`` or ``-m``."""
    package = folder / original.name
    shutil.copytree(original, package, ignore=shutil.ignore_patterns("__pycache__", "_bundled"))
    for name in ("examples", "published", "suites"):
        shutil.copytree(DATA / name, package / "_bundled" / "data" / name)
    return package


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")
