"""The command line. A command parses, calls one library function, and prints."""

import argparse
import gc
import io
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, NoReturn

import lossnets
from lossnets._cli import book, entry_state, erlang, logs, model_files, ordered, solve
from lossnets._validation.errors import BuildError, ConvergenceError, InputError

# Each command's names, what adds its options, and what runs it, whose docstring is its help.
COMMANDS = [
    (["book"], book.add_options, book.run),
    (["entry-state"], entry_state.add_options, entry_state.run),
    (["erlang"], erlang.add_options, erlang.run),
    (["example"], model_files.add_example_options, model_files.example),
    (["ordered"], ordered.add_options, ordered.run),
    (["schema"], lambda _: None, model_files.schema),
    (["evaluate"], solve.add_evaluate_options, solve.evaluate),
    (["optimise", "optimize"], solve.add_optimise_options, solve.optimise),
    (["size"], logs.add_size_options, logs.size),
    (["fit"], logs.add_fit_options, logs.fit),
]


def run() -> NoReturn:
    """The entry point of the ``lossnets`` program."""
    try:
        with _held_output():
            code = main()
    except KeyboardInterrupt:
        print("lossnets: interrupted", file=sys.stderr, flush=True)
        os._exit(128 + signal.SIGINT)  # a normal exit would wait for a thread that is compiling
    gc.freeze()  # which spares the exit a search for garbage among all that was imported
    sys.exit(code)


@contextmanager
def _held_output() -> Iterator[None]:
    """Write standard output last, so that a failure there cannot cost the user their files."""
    held = io.StringIO()
    try:
        with redirect_stdout(held):
            yield
    finally:
        # A name need not fit the terminal's encoding.
        settings: dict[str, Any] = {"errors": "backslashreplace", "closefd": False}
        try:
            with open(1, "w", encoding=getattr(sys.stdout, "encoding", None), **settings) as output:
                output.write(held.getvalue())
        except BrokenPipeError:
            pass  # `| head` is no error
        except OSError as error:
            sys.exit(f"lossnets: error: standard output: {error.strerror}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Return 0, or 2 for bad input, or 1 if the work itself failed."""
    try:
        given = sys.argv[1:] if arguments is None else arguments
        options = make_parser().parse_args(_joined(given))
        options.command(options)
    except (InputError, ConvergenceError, BuildError) as error:
        print(f"lossnets: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:  # a fault of the machine, such as a full disk
        place = f"{error.filename}: " if error.filename else ""
        print(f"lossnets: error: {place}{error.strerror or error}", file=sys.stderr)
        return 1
    return 0


def make_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="lossnets", description="Capacity in loss systems.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=lossnets.__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for (name, *aliases), add_options, action in COMMANDS:
        text = action.__doc__
        command = commands.add_parser(
            name, aliases=aliases, help=text, description=text, allow_abbrev=False
        )
        command.set_defaults(command=action)
        add_options(command.add_argument)
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _joined(arguments: Sequence[str]) -> list[str]:
    """argparse would take -3,2 or -1e-3 for an option, and so never name the real fault."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", argument):
            argument = f"{joined.pop()}={argument}"
        joined.append(argument)
    return joined
