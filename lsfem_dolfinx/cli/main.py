"""The command line. Nothing heavy is imported here, so that `--help` answers at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from lsfem_dolfinx import __version__
from lsfem_dolfinx.cli import commands, examples, launch
from lsfem_dolfinx.errors import InputError, LsfemError

_OVERVIEW = """\
first steps:
  lsfem example circle                copy a case into this folder
  lsfem run circle.yaml               solve it; open results/circle/solution.pvd in ParaView
  mpirun -n 4 lsfem run circle.yaml   the same on 4 ranks
"""
_RUN_NOTES = """\
examples:
  lsfem run circle.yaml --set domain.cells=80 --set method.degree=3
  mpirun -n 4 python -m lsfem_dolfinx.run sphere.yaml --output out/

exit status:
  0    solved
  1    valid input that could not be solved as asked, or a sweep with a failed run
  2    bad input
  130  interrupted

The variable PETSC_OPTIONS reaches PETSc unrestricted.
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")

    def _print_message(self, message: str, file: object = None) -> None:
        if launch.launched_rank() == 0:
            print(message, end="")


def _add_case_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="the results folder [results/<case name>]"
    )
    parser.add_argument("case", type=Path, metavar="CASE.yaml", help="the case file")
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override one key, as in domain.cells=80; the value is YAML; may be repeated",
    )


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lsfem",
        description="Linear elasticity across material interfaces that the mesh need not follow.",
        epilog=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lsfem-dolfinx {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, notes: str | None = None) -> argparse.ArgumentParser:
        return subparsers.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=notes,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    run = command("run", "solve a case and write its results", _RUN_NOTES)
    _add_case_arguments(run)
    run.set_defaults(action=lambda given: commands.run(given.case, given.overrides, given.output))

    check = command("check", "validate a case, draw it and print its size, without solving")
    _add_case_arguments(check)
    check.set_defaults(
        action=lambda given: commands.check(given.case, given.overrides, given.output)
    )

    example = command("example", "list the shipped cases, or copy one into this folder")
    example.add_argument("name", nargs="?", metavar="NAME", help="the case to copy, with its files")
    example.set_defaults(action=lambda given: examples.example(given.name))

    schema = command("schema", "print the JSON Schema of the case file, for editors")
    schema.set_defaults(action=lambda given: commands.schema())
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `lsfem` command and return its exit status."""
    launch.limit_threads()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name with an accent must not cost the report on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        given = _parser().parse_args(arguments or ["--help"])
        status: int = given.action(given)
        sys.stdout.flush()
    except LsfemError as error:
        # MPI has not started. A launcher ends all ranks when the first one fails, so the
        # others leave quietly, or rank 0 might not get to speak.
        if launch.launched_rank() != 0:
            return 0
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
