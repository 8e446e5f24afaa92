"""``lossnets example`` and ``lossnets schema``."""

import argparse
import json

from lossnets._cli.options import Add
from lossnets._files.models import example_path, example_paths
from lossnets._files.schema import model_schema


def add_example_options(add: Add) -> None:
    add("name", nargs="?", metavar="NAME")


def example(options: argparse.Namespace) -> None:
    """List the bundled model files, or print one."""
    if options.name is not None:
        print(example_path(options.name).read_text("utf-8"), end="")
        return
    paths = example_paths()
    for name, path in paths.items():
        description = path.read_text("utf-8").splitlines()[0].removeprefix("# ")
        print(f"{name:<{max(map(len, paths))}}  {description}")


def schema(options: argparse.Namespace) -> None:
    """Print a JSON Schema of model files, for an editor."""
    print(json.dumps(model_schema(), indent=2))
