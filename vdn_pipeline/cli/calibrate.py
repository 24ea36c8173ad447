"""`vdn calibrate`: an instance with its epidemic fitted to hospital admissions and deaths."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.cli.arguments import add_reading_arguments, reading_options


def register(commands: Any) -> None:
    summary = "fit an instance's epidemic to hospital admissions and deaths"
    parser = commands.add_parser(
        "calibrate",
        help=summary,
        description=f"{summary.capitalize()}.",
        epilog="--column, --where and the flags after them say how to read the admissions. For the deaths, give the "
        "same flags inside --read-deaths.",
    )
    parser.add_argument("instance", type=Path, metavar="INSTANCE", help="an instance folder that has an epidemic")
    parser.add_argument(
        "--admissions", type=Path, required=True, metavar="FILE", help="by region or department, and by week or date"
    )
    parser.add_argument(
        "--deaths", type=Path, metavar="FILE", help="by week or date of death, and by area or class if known"
    )
    parser.add_argument(
        "--read-deaths", metavar="FLAGS", help="how to read them, as --read-deaths='--where region!=01'"
    )
    parser.add_argument("--doses", type=Path, metavar="FILE", help="the doses really given, as for `vdn advance`")
    parser.add_argument("--scenario", required=True, metavar="S", help="the scenario that the past followed")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the instance folder to write")
    parser.add_argument("--start-date", metavar="DATE", help="first day of week 1, if the instance does not give it")
    parser.add_argument(
        "--split",
        action="append",
        default=[],
        metavar="S",
        help="add a lower and a higher scenario beside S, from the fit's uncertainty; may be repeated, or `all`",
    )
    parser.add_argument("--keep-last-week", action="store_true", help="use the last week even if it looks incomplete")
    parser.add_argument(
        "--max-error", type=float, metavar="SHARE", help="an area's error, beyond chance, that fails (default: 0.5)"
    )
    add_reading_arguments(parser)
    parser.set_defaults(handler=_calibrate)


def _calibrate(args: argparse.Namespace) -> int:
    from vdn_pipeline.campaign.fit import fit_files
    from vdn_pipeline.files.source import Source
    from vdn_pipeline.model.instance import read_instance

    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"{args.out} is a file. Give a folder for the fitted instance with --out.")
    if args.out.resolve() == args.instance.resolve():
        raise InputError(f"{args.out} is the instance itself, whose own figures would be lost. Give another --out.")
    instance = read_instance(args.instance)
    instance.needs_epidemic(str(args.instance / "settings.json"))
    if args.start_date:
        instance = instance.replace(start_date=args.start_date)
    options = {key: getattr(args, key) for key in ("split", "keep_last_week", "max_error")}
    admissions = Source(args.admissions, **reading_options(args))
    doses = args.doses and Source(args.doses, units=args.units)
    deaths = args.deaths and Source(args.deaths, **reading_options(_for_deaths(args)))
    given = {key: value for key, value in options.items() if value is not None}
    fit = fit_files(instance, args.scenario, admissions, doses, deaths, **given)
    fit.write(args.out)

    print(
        fit,
        *fit.notes,
        f"The fitted instance is in {args.out}, and the fit's tables in {args.out / 'fit'}",
        sep="\n",
        flush=True,
    )
    for label, messages in (("warning", fit.warnings), ("failed check", (*fit.poor, *fit.failures))):
        for message in messages:
            print(f"{label}: {message}", file=sys.stderr)
    if fit.failures:
        print("Do not plan on this fit. Correct those counts, or leave them out with --where.", file=sys.stderr)
    return 1 if fit.failures else 0


def _for_deaths(args: argparse.Namespace) -> argparse.Namespace:
    """One file that has both figures is read in one way, unless --read-deaths says otherwise."""
    if args.read_deaths is None and args.deaths == args.admissions:
        columns = [given for given in args.column if not given.strip().startswith("admissions")]
        return argparse.Namespace(**vars(args) | {"column": columns})
    parser = argparse.ArgumentParser(prog="vdn calibrate --read-deaths", add_help=False)
    add_reading_arguments(parser)
    parser.set_defaults(units=args.units)
    try:
        return parser.parse_args(shlex.split(args.read_deaths or ""))
    except ValueError as error:
        raise InputError(f"--read-deaths {args.read_deaths}: a quotation is not closed.") from error
