"""Model files: the user's own, and the bundled examples."""

import os
from pathlib import Path

from lossnets._files.document import Document
from lossnets._installation import DATA
from lossnets._validation.arguments import one_of
from lossnets._validation.errors import InputError, unknown
from lossnets._validation.spec import folded, normalised_keys, without_collection
from lossnets.links._model import LinkNetwork
from lossnets.stations._model.network import StationNetwork

Model = StationNetwork | LinkNetwork

KINDS: dict[str, type[Model]] = {"stations": StationNetwork, "links": LinkNetwork}


@without_collection()
def read_model(path: str | os.PathLike[str]) -> Model:
    """Read and check a YAML or JSON model file.

    Raises :class:`InputError`, naming the place and the cause, if anything in it is wrong.
    """
    document = Document(Path(path))
    try:
        if not isinstance(document.data, dict):
            raise InputError("holds no model: expected keys such as 'kind' and 'routes'")
        data = normalised_keys(document.data)
        if data.get("kind") is None:
            raise InputError(f"the key 'kind' is missing; choose from {', '.join(KINDS)}")
        kind = str(folded(data["kind"]))
        if kind not in KINDS:
            raise InputError(unknown("kind", kind, KINDS), ("kind",))
        return KINDS[kind](**data)
    except InputError as error:
        raise document.locate(error) from None


def example(name: str) -> Model:
    """A bundled model. ``lossnets example`` lists their names."""
    return read_model(example_path(name))


def example_paths() -> dict[str, Path]:
    """The bundled model files by name. The first line of each is a comment that describes it."""
    return dict(sorted((path.stem, path) for path in (DATA / "examples").glob("*.yaml")))


def example_path(name: str) -> Path:
    """The file of one bundled model."""
    paths = example_paths()
    one_of("example", name, paths)
    return paths[name]
