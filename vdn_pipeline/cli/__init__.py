"""The `vdn` command. Each module adds its subcommands, and imports anything heavy only when one of them runs."""

import argparse
import importlib
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vdn_pipeline.base.errors import InputWarning, explained, is_interrupt
from vdn_pipeline.base.memory import tune_memory
from vdn_pipeline.cli.streams import forgiving_streams

MODULES = ("run", "sign", "ui", "history", "study", "advance", "calibrate", "backtest", "data", "solve", "simulate")
INTERRUPTED = 130
EXIT_CODES = """exit codes:
  0    done
  1    `verify` found a broken rule, `calibrate` could not fit an area, or an unexpected failure
  2    bad input or bad usage
  3    no plan meets the rules
  4    the solver failed or its process kept dying
  5    another run is using the folder
  6    a file could not be read or written: full disk, no permission, open in another program
  130  stopped by Ctrl-C or by `kill`"""


def build_parser() -> argparse.ArgumentParser:
    from vdn_pipeline import __version__

    parser = argparse.ArgumentParser(
        prog="vdn",
        description="Plan a vaccination campaign: where to store doses, when to order them, and whom to vaccinate.",
        epilog=f"Start with `vdn run bretagne`. `vdn COMMAND --help` describes a command.\n\n{EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"vdn {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in MODULES:
        importlib.import_module(f"{__name__}.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. Set VDN_DEBUG=1 to see the traceback of a failure."""
    tune_memory()
    with forgiving_streams():
        return _carry_out(build_parser().parse_args(argv))


def _carry_out(args: argparse.Namespace) -> int:
    # `kill` tidies up as Ctrl-C does. Dagster treats it as it finds SIGINT, which a background job starts by ignoring.
    previous = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with _plain_warnings():
            code: int = args.handler(args)
        sys.stdout.flush()
        return code
    except (Exception, KeyboardInterrupt) as error:
        if is_interrupt(error):
            print("vdn: interrupted. Results written earlier are unchanged.", file=sys.stderr)
            return INTERRUPTED
        if os.environ.get("VDN_DEBUG"):
            traceback.print_exc()
        failure = explained(error)
        print(f"vdn: {failure}", file=sys.stderr)
        return failure.exit_code
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """A warning about the input is one line, with no place in the code."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"vdn: warning: {message}", file=sys.stderr)
        else:
            usual(message, category, *details, **more)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield
