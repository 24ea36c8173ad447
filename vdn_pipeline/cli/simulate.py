"""`vdn simulate`: a plan, or none, played through an instance's epidemic."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any


def register(commands: Any) -> None:
    parser = commands.add_parser("simulate", help="play a plan, or none, through an instance's epidemic")
    parser.add_argument("instance", type=Path, metavar="INSTANCE", help="an instance folder that has an epidemic")
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN", help="a plan folder, made under any objective")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON, in full precision")
    parser.set_defaults(handler=_simulate)


def _simulate(args: argparse.Namespace) -> int:
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.plan import read_plan
    from vdn_pipeline.model.replay.simulation import simulation

    instance = read_instance(args.instance)
    tail = instance.needs_epidemic(str(args.instance / "settings.json")).tail_weeks
    played = simulation(instance, read_plan(args.plan) if args.plan else None)
    for note in played.notes:
        print(note, file=sys.stderr)
    if args.json:
        print(json.dumps({"scenarios": played.totals.to_dict("index")}, indent=2))
        return 0
    table = played.totals.rename(columns=str.capitalize).rename_axis(index=None, columns="Scenario")
    if args.plan:
        table["Deaths, no plan"] = simulation(instance).totals["deaths"]
    print(table.to_string(float_format="{:,.1f}".format, col_space=13))
    span = f"weeks 1 to {instance.weeks + tail}" + f", of which the last {tail} lie past the horizon" * bool(tail)
    print(f"{'With the plan' if args.plan else 'With no plan'}, from the infections of {span}.")
    return 0
