"""The `pybid` command. Each command's module has an `add_parser`, and imports little until run."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from pybid import __version__
from pybid.cli.options import Parser
from pybid.errors import InputError

_COMMANDS = (
    "bid",
    "clear",
    "evaluate",
    "compare",
    "explain",
    "screen",
    "audit",
    "equilibrium",
    "scenarios",
    "info",
    "paper",
    "setup_julia",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 when every hour has an answer, 1 when some have none, 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # users' names may be in any script
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    parser = Parser(
        prog="pybid",
        description="A generating company's best offers, and its market power, on the AC network.",
    )
    parser.add_argument("--version", action="version", version=f"pybid {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"pybid.cli.{name}").add_parser(commands)
    try:
        parsed = parser.parse_args(arguments)
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            status: int = parsed.run(parsed)
        sys.stdout.flush()
    except InputError as error:
        print(f"pybid: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pybid: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
