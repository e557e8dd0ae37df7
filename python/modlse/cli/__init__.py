"""The `modlse` command.

Each command is a module here, with `add_arguments(parser)`, `run(args) -> exit status`, and a
docstring that is its help. Heavy imports stay inside `run`.
"""

import argparse
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from modlse_rs import __version__

from . import _stopping
from ._errors import BAD_INPUT, INPUT_ERRORS, complain, describe, discard

_COMMANDS = (
    "estimate",
    "unfold",
    "track",
    "combine",
    "fold",
    "demo",
    "design",
    "paper",
    "map",
    "bench",
)  # fmt: skip

# What a shell reports for a program that SIGPIPE has ended.
_PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        # By itself argparse takes "-1e3" and "-5,5" for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the shell closed it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name or a channel title may be in any language.
        sys.stdout.reconfigure(errors="backslashreplace")
    _stopping.forget()
    if arguments is None:
        # Only when this is the program are its signals ours to handle.
        _stopping.watch()
    try:
        try:
            return _run(arguments)
        finally:
            _flush()
    except KeyboardInterrupt as stop:
        return _stopping.report(getattr(stop, "number", signal.SIGINT))
    except BrokenPipeError:
        discard(sys.stdout)
        return _PIPE_CLOSED
    except INPUT_ERRORS as error:
        complain(describe(error))
        return BAD_INPUT


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
        raise


def _run(arguments: Sequence[str] | None) -> int:
    parser = _Parser(
        prog="modlse",
        description="Find the tones in a signal that a modulo ADC has folded.",
        epilog="Start with: modlse demo",
    )
    parser.add_argument("--version", action="version", version=f"modlse {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"{__name__}.{name}")
        text = module.__doc__ or name
        command = commands.add_parser(
            name,
            help=text.splitlines()[0].replace("%", "%%"),
            description=text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, command=name)
    args = parser.parse_args(arguments)
    if "run" not in args:
        parser.print_help()
        return BAD_INPUT
    return int(args.run(args))
