"""`fidweave pipe`."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from fidweave._cli.flags import add_flags, flag_values, peek
from fidweave._cli.options import add_reading_options, control_of, reading_of
from fidweave._cli.terminal import print_notes
from nmrcore._errors import InputError
from nmrcore._fill import reconstruct_fields
from nmrcore._pipe_filter import filter_stream
from nmrcore._readers.options import ReadOptions
from nmrcore._recipe import RECONSTRUCT, Step

_EXAMPLES = """example:
  nmrPipe -in test.ft1 -fn TP \\
  | fidweave pipe --schedule nuslist --grid 192 \\
  | nmrPipe -fn SP -off 0.5 -end 0.98 -c 0.5 | nmrPipe -fn ZF -auto \\
  | nmrPipe -fn FT | nmrPipe -fn PS -di | nmrPipe -fn TP -ov -out test.ft2

Data that were expanded with zeros need no --schedule and no --grid."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.epilog = _EXAMPLES
    add_reading_options(parser)
    parser.add_argument("--method", default="auto", metavar="NAME", help="default: auto")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes; default: all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="do not report on standard error what was done")

    def add_method_flags(argv: Sequence[str]) -> None:
        method = peek(argv, "--method") or "auto"
        add_flags(parser, f"reconstruction with {method}", reconstruct_fields(method)[1:], RECONSTRUCT)

    parser.set_defaults(add_flags=add_method_flags)


def run(args: argparse.Namespace) -> None:
    """Filter standard input to standard output."""
    if sys.stdin.isatty() or sys.stdout.isatty():
        raise InputError(
            "pipe reads and writes binary NMRPipe streams: use it between pipes, or with < and >"
        )
    if args.grid and min(args.grid) < 1:
        raise InputError("the sizes of --grid must be at least 1")
    step = Step(RECONSTRUCT, {"method": args.method, **flag_values(args, RECONSTRUCT)})
    reading, sink = ReadOptions(**vars(reading_of(args))), sys.stdout.buffer
    with redirect_stdout(sys.stderr):  # Text, a plugin's too, must stay out of the stream.
        notes = filter_stream(sys.stdin.buffer, sink, reading, step, control_of(args))
        if not args.quiet:
            print("fidweave pipe:")
            print_notes(notes)
