"""Where a reader gets the source: an archive on the site, and the repository if it is known."""

import io
import os
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

import lossnets
from lossnets_book.common import LIBRARY, PACKAGE, ROOT

_FOLDER = f"lossnets-{lossnets.__version__}"
ARCHIVE = f"{_FOLDER}.zip"

_NOT_SOURCE = {"__pycache__", "_build", "_bundled"}


class Repository(NamedTuple):
    """The address of a git repository, and the branch or commit that the book was built from."""

    url: str
    version: str

    @classmethod
    def of(cls, sources: Path) -> "Repository | None":
        """The ``repository`` in ``_config.yml``, or else the one that GitHub Actions names."""
        config = yaml.safe_load((sources / "_config.yml").read_text("utf-8"))
        if given := config.get("repository"):
            return cls(given["url"], given.get("branch", "HEAD"))
        if name := os.environ.get("GITHUB_REPOSITORY"):
            server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
            return cls(f"{server}/{name}", os.environ.get("GITHUB_SHA", "HEAD"))
        return None

    def theme_options(self) -> dict[str, Any]:
        """The buttons for the top of each page: the repository, and for a chapter, Binder."""
        return {
            "repository_url": self.url,
            "repository_branch": self.version,
            "use_repository_button": True,
            "launch_buttons": {
                "binderhub_url": "https://mybinder.org",
                "notebook_interface": "jupyterlab",
            },
        }


def directions(repository: Repository | None) -> str:
    """Say in MyST where to get the source."""
    download = f"{{download}}`Download the source </_generated/{ARCHIVE}>` and unpack it"
    if repository is None:
        return f"{download}."
    return (
        f"{download}, or clone [the repository]({repository.url}). To try a chapter without "
        "installing anything, use the rocket button at the top of its page, which opens Binder."
    )


def files_in(folder: Path) -> Iterator[Path]:
    """Every file under `folder`, in order, but for hidden ones and caches."""
    for path in sorted(folder.iterdir()):
        if not path.name.startswith(".") and path.name not in _NOT_SOURCE:
            yield from files_in(path) if path.is_dir() else [path]


def archive() -> bytes:
    """The project as a zip file: the library, and all that the wheel carries with it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    carried = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    places = {Path("src/lossnets"): LIBRARY}
    places |= {
        Path(name): ROOT / name for name, to in carried.items() if to.startswith(PACKAGE.name)
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, place in places.items():
            for path in files_in(place) if place.is_dir() else [place]:
                if name.name == "notebooks" and path.suffix != ".py":
                    continue  # a reader's own copies and their results
                # An entry has no date of its own, so the same source gives the same archive.
                entry = zipfile.ZipInfo((_FOLDER / name / path.relative_to(place)).as_posix())
                entry.external_attr = path.stat().st_mode << 16
                zipped.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return content.getvalue()
