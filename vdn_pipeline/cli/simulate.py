"""`vdn simulate`: a plan, the doses really given, or neither, played through an instance's epidemic."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.cli.arguments import add_reading_arguments, reading_options


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate",
        help="play a plan, the doses really given, or neither, through an instance's epidemic",
        epilog="--column, --where and the flags after them say how to read the doses.",
    )
    parser.add_argument("instance", type=Path, metavar="INSTANCE", help="an instance folder that has an epidemic")
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN", help="a plan folder, made under any objective")
    parser.add_argument("--doses", type=Path, metavar="FILE", help="the doses really given, in place of a plan")
    parser.add_argument("--start-date", metavar="DATE", help="first day of week 1, if the instance does not give it")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON, in full precision")
    add_reading_arguments(parser)
    parser.set_defaults(handler=_simulate)


def _simulate(args: argparse.Namespace) -> int:
    from vdn_pipeline.campaign.fit import simulate_doses
    from vdn_pipeline.files.source import Source
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.plan import read_plan
    from vdn_pipeline.model.replay.epidemic import REACTING
    from vdn_pipeline.model.replay.simulation import simulation

    if args.plan and args.doses:
        raise InputError("Give a plan or --doses, not both. To compare them, run the command once for each.")
    instance = read_instance(args.instance)
    tail = instance.needs_epidemic(str(args.instance / "settings.json")).tail_weeks
    if args.start_date:
        instance = instance.replace(start_date=args.start_date)
    if args.doses:
        played = simulate_doses(instance, Source(args.doses, **reading_options(args)))
    else:
        played = simulation(instance, read_plan(args.plan) if args.plan else None)
    for note in played.notes:
        print(note, file=sys.stderr)
    if args.json:
        print(json.dumps({"scenarios": played.totals.to_dict("index")}, indent=2))
        return 0
    table = played.totals.rename(columns=str.capitalize).rename_axis(index=None, columns="Scenario")
    which = "With the doses given" if args.doses else "With the plan" if args.plan else "With no plan"
    span = f"weeks 1 to {instance.weeks + tail}" + f", of which the last {tail} lie past the horizon" * bool(tail)
    closing = f"{which}, from the infections of {span}."
    if args.plan or args.doses:
        without = played.deaths_without
        table["Deaths, no plan" if args.plan else "Deaths, no doses"] = without["deaths_unvaccinated"]
        table["If people react"] = without["deaths_unvaccinated_reacting"]
        closing += f"\nThe last two are the deaths without: if nobody would have reacted, and if people had {REACTING}."
    print(table.to_string(float_format="{:,.1f}".format, col_space=13), closing, sep="\n")
    return 0
