"""Keys for saved work."""

from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from lossnets._installation import DATA, SOURCE, digest, digest_files

_NUMERICAL = ("matplotlib", "numba", "numpy", "pandas", "scipy", "simpy")


@cache
def versions() -> dict[str, str]:
    """All that a result can depend on: the library's code, its examples, and what it uses."""
    found = dict.fromkeys([*_NUMERICAL, "topohub"], "missing")
    for name in found:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    examples = digest_files(DATA.glob("examples/*"), DATA)
    return {"the code of lossnets": SOURCE, "the examples of lossnets": examples, **found}


def library_key() -> str:
    """A short name for the `versions`."""
    return digest(*versions().values())
