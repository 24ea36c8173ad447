"""The arguments that say which case to plan, shared by `run`, `study` and `ui`."""

import argparse
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdn_pipeline.base.errors import InputError

if TYPE_CHECKING:
    from vdn_pipeline.pipeline.request import Request

DEFAULT_OUT = Path("out")
FILE_FLAGS = {
    "population": "population by commune or place, such as INSEE's commune file",
    "coordinates": "positions of the communes, such as La Poste's file",
    "ages": "population by age and department, such as INSEE's workbook",
    "centres": "vaccination centres, such as the ministry's list",
}


IN_FORCE = "that of the folder's last run, or france"


def add_case_arguments(parser: argparse.ArgumentParser, default: str = "france") -> None:
    parser.add_argument(
        "case",
        nargs="?",
        metavar="CASE",
        help=f"a settings file, or a bundled case such as france or bretagne (default: {default})",
    )
    parser.add_argument(
        "--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="folder for the results (default: %(default)s)"
    )
    add_set_argument(parser, "weeks=12 or gap=0.005")
    for role, description in FILE_FLAGS.items():
        parser.add_argument(f"--{role}", type=Path, metavar="FILE", help=description)


def add_set_argument(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help=f"change a setting, such as {example}; may be repeated",
    )


def request_from(args: argparse.Namespace) -> "Request":
    """Bad settings are refused here, before anything is written."""
    from vdn_pipeline.case.load import load_case
    from vdn_pipeline.pipeline.request import Request

    case = args.case or "france"
    load_case(case, args.overrides, {role: getattr(args, role) for role in FILE_FLAGS})
    return Request.of(case, args.out, args.overrides, file_overrides(args))


def request_in_force(args: argparse.Namespace) -> "Request":
    """With no CASE, what the folder's published run was asked, so that its plan is not replaced by France's."""
    from vdn_pipeline.pipeline.folder import RunFolder
    from vdn_pipeline.pipeline.history.records import History

    if args.case is None and (current := History(RunFolder(args.out)).current()):
        return current.request_for(args.out).then(args.overrides, file_overrides(args)).standing()
    return request_from(args)


def file_overrides(args: argparse.Namespace) -> dict[str, Path]:
    return {f"files.{role}": getattr(args, role) for role in FILE_FLAGS if getattr(args, role)}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, metavar, meaning in (
        ("--column", "NAME=TITLE", "the file's title for a column; A+B joins keys or adds counts, A*B multiplies"),
        ("--value", "CODE=MEANING", "in records: the vaccine, class, dose or area that a code stands for, or unknown"),
        ("--where", "TITLE=VALUE", "keep the rows with this value; TITLE!=VALUE leaves them out"),
        ("--sheet", "NAME", "the sheet, or the file in a zip; several are taken together"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{meaning}; may be repeated")
    parser.add_argument("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, a point or a comma")
    parser.add_argument("--dates", choices=("dmy", "mdy"), help="whether the day or the month comes first")
    parser.add_argument(
        "--counts",
        choices=("new", "running", "rolling"),
        help="in records: each figure is new, the total so far, or the sum of the seven days up to it",
    )
    parser.add_argument("--totals", choices=("find", "keep"), help="keep: take no row for a total of others")
    add_units_argument(parser)


def add_units_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--units", type=Path, metavar="FILE", help="DHIS2's organisation units, which records name")


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those flags, under the names of the setting `reading.KEY`, with the file of `units`."""
    plain = ("sheet", "encoding", "decimal", "dates", "counts", "totals", "units")
    options: dict[str, Any] = {key: getattr(args, key, None) for key in plain}
    for flag, form in (
        ("column", "NAME=TITLE, such as population=residents"),
        ("where", "TITLE=VALUE, such as level=3"),
        ("value", "CODE=MEANING, such as PF=pfizer"),
    ):
        for given in getattr(args, flag):
            name, equals, value = (part.strip() for part in given.partition("="))
            if not equals or not name:
                raise InputError(f"--{flag} {given}: write it as {form}.")
            if flag == "where":
                rows = options.setdefault("without" if name.endswith("!") else "where", {})
                rows.setdefault(name.removesuffix("!").strip(), []).append(value)
            elif flag == "value":
                options.setdefault("values", {}).setdefault(name, []).append(value)
            elif options.setdefault("columns", {}).setdefault(name, value) != value:
                raise InputError(f"--column {given}: {name} is given twice. To join two columns, write {name}=A+B.")
    return {key: item for key, item in options.items() if item}


def loading_workers(workers: int | None, scheduler: str | None) -> AbstractContextManager[None]:
    """For a command that is sure to solve: the solver is loaded once for all local workers, and ahead of need."""
    from vdn_pipeline.solver.executors.local import copies_of_one_process

    return nullcontext() if workers == 1 or scheduler else copies_of_one_process("vdn_pipeline.solver.loaded")
