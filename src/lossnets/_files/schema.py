"""A JSON Schema of model files, with which an editor can complete and check them."""

import inspect
import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from lossnets._files.models import KINDS
from lossnets._validation.spec import Spec
from lossnets.distributions import _TYPES, _Duration
from lossnets.links._model import Link, LinkRoute
from lossnets.stations._model.network import Route, Share, Station
from lossnets.stations._model.steps import Retry, Step

_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum"}


def model_schema() -> dict[str, Any]:
    """The schema of a tidy file. `read_model` also takes any letter case, and quoted numbers."""
    processes = list(dict.fromkeys(_TYPES.values()))
    parts: list[type[Spec]] = [*KINDS.values(), Station, Route, Step, Retry, Share, Link, LinkRoute]
    parts += processes
    _, schema = models_json_schema([(part, "validation") for part in parts])
    definitions = _tidied(schema["$defs"])
    for part in parts:
        _describe(definitions[part.__name__], part)
    definitions["_Process"] = _any_of(processes)
    definitions["_Duration"] = _any_of([p for p in processes if issubclass(p, _Duration)])
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "A lossnets model",
        **_any_of(list(KINDS.values())),
        "$defs": definitions,
    }


def _any_of(parts: list[Any]) -> dict[str, Any]:
    return {"anyOf": [{"$ref": f"#/$defs/{part.__name__}"} for part in parts]}


def _tidied(node: Any) -> Any:
    """Spell the bounds as the standard does, and let a number serve as a name."""
    if isinstance(node, list):
        return [_tidied(item) for item in node]
    if not isinstance(node, dict):
        return node
    keys = sorted(node.keys() - {"title"}, key=lambda key: (key in _BOUNDS, list(node).index(key)))
    node = {_BOUNDS.get(key, key): _tidied(node[key]) for key in keys}  # the tighter bound is last
    return node | {"type": ["string", "number"]} if "minLength" in node else node


def _describe(definition: dict[str, Any], part: type[Spec]) -> None:
    """Add what the docstring says of the part and of each key, and require its tag."""
    text, keys = inspect.getdoc(part) or "", definition["properties"]
    definition["description"] = _plain(text.partition("\n\n")[0])
    for names, meaning in re.findall(r"^(\w[\w, ]*)\n((?: {4}.*\n?)+)", text, re.MULTILINE):
        for name in names.split(", "):
            keys[name]["description"] = _plain(meaning)
    definition["required"] = [*keys.keys() & {"kind", "type"}, *definition.get("required", ())]
    if pairs := part._EITHER:
        definition["allOf"] = [{"oneOf": [{"required": [key]} for key in pair]} for pair in pairs]


def _plain(text: str) -> str:
    return " ".join(re.sub(":class:|:func:|`", "", text).split())
