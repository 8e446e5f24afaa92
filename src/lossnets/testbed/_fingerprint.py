"""A short name for a function or its arguments, under which a task's result is saved."""

import io
import pickle
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from lossnets._installation import digest
from lossnets._validation.spec import Spec

_CODE = FunctionType | type | ModuleType


def fingerprint(thing: object, own_package: str) -> str:
    """Return a name that changes with the thing's values, and with the code that it would run.

    A function stands for its instructions and for the globals that they use, so an edit elsewhere
    in its file changes nothing. An installed package, unless it is `own_package`, stands only for
    its version.
    """
    seen: dict[int, int] = {}

    class Describer(pickle.Pickler):
        def persistent_id(self, thing: Any) -> Any:
            if isinstance(thing, Spec | property):
                return repr(thing) if isinstance(thing, Spec) else [thing.fget]
            if isinstance(thing, set | frozenset):
                return sorted(map(repr, thing))
            if isinstance(thing, CodeType):
                return thing.co_code, thing.co_consts, thing.co_names
            if not isinstance(thing, _CODE):  # a class method, a cache or a compiled function
                thing = getattr(thing, "__wrapped__", thing)
            if not isinstance(thing, _CODE):
                return None
            module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            name = f"{module} {getattr(thing, '__qualname__', '')}"
            if (version := _version(str(module).partition(".")[0], own_package)) is not None:
                return f"{name} {version}"
            if id(thing) in seen or isinstance(thing, ModuleType):
                return f"{name} {seen.get(id(thing))}"
            seen[id(thing)] = len(seen)
            return _contents(thing)

    file = io.BytesIO()
    Describer(file, protocol=5).dump(thing)
    return digest(file.getvalue())


def _version(package: str, own_package: str) -> str | None:
    """An installed package's version, or None for code that its user may edit."""
    module = sys.modules.get(package)
    installed = package != own_package and "-packages" in str(getattr(module, "__file__", ""))
    if installed or package in ("lossnets", *sys.stdlib_module_names):
        return str(getattr(module, "__version__", ""))
    return None


def _contents(thing: FunctionType | type) -> list[Any]:
    """A class's own members, or a function's code and all that it reads from outside."""
    if isinstance(thing, type):
        kinds = FunctionType, property, staticmethod, classmethod, float, int
        members = {n: x for n, x in vars(thing).items() if isinstance(x, kinds)}
        return [thing.__bases__, {n: x for n, x in members.items() if n != "__firstlineno__"}]
    names = list(dict.fromkeys(_names(thing.__code__)))
    used = [thing.__globals__[name] for name in names if name in thing.__globals__]
    for module in [x for x in used if isinstance(x, ModuleType)]:
        if _version(module.__name__.partition(".")[0], thing.__module__.partition(".")[0]) is None:
            used += [vars(module)[name] for name in names if name in vars(module)]
    closure = [cell.cell_contents for cell in thing.__closure__ or ()]
    return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
