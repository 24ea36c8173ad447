"""`vdn advance`: the case as it would stand after some weeks of a run's plan."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.cli.arguments import add_set_argument, add_units_argument

if TYPE_CHECKING:
    from vdn_pipeline.campaign.advance import Advanced

FILES = {
    "doses": "doses really given: week or date, risk_class, vaccine, dose, people, and any area",
    "stock": "stock as counted: vaccine, doses, and any site or area, week or date",
    "deliveries": "doses really delivered, and any announced: week or date, vaccine, doses",
}


def register(commands: Any) -> None:
    summary = "write the case as it stands after some weeks of a plan, from what really happened, to plan again"
    parser = commands.add_parser("advance", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("run", metavar="DIR", type=Path, help="the folder of a finished run")
    for name, description in FILES.items():
        parser.add_argument(f"--{name}", metavar="FILE", type=Path, help=description)
    parser.add_argument(
        "--scenario",
        metavar="S",
        help="the scenario that came true, where no file says (default with files: the likeliest)",
    )
    parser.add_argument(
        "--weeks", metavar="N", type=int, help="weeks of this plan that are done (default with files: those they cover)"
    )
    parser.add_argument("--out", metavar="CASE_DIR", type=Path, required=True, help="a new folder for the case")
    parser.add_argument("--only", action="store_true", help="take S as certain from here on, and drop the others")
    parser.add_argument(
        "--admissions", metavar="FILE", type=Path, help="hospital admissions to fit, in place of the case's file"
    )
    parser.add_argument("--deaths", metavar="FILE", type=Path, help="the same for deaths")
    add_units_argument(parser)
    add_set_argument(parser, "start_date=2021-01-04 or reading.doses.columns.people=n_dose")
    parser.set_defaults(handler=_advance)


def _advance(args: argparse.Namespace) -> int:
    for name in ("instance", "plan"):
        if not (args.run / name).is_dir():
            raise InputError(f"{args.run}: there is no {name}/ here. Give the folder that `vdn run` wrote.")

    from vdn_pipeline.campaign.advance import advance
    from vdn_pipeline.campaign.journal import read_journal, with_journal
    from vdn_pipeline.campaign.next_case import refuse_used_folder, write_case
    from vdn_pipeline.case.load import JOURNAL
    from vdn_pipeline.case.sources import source
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.plan import read_plan
    from vdn_pipeline.pipeline.folder import RunFolder
    from vdn_pipeline.pipeline.replan import case_of_run, plannable

    refuse_used_folder(args.out)
    files = {name: getattr(args, name) for name in (*FILES, "admissions", "deaths", "units")}
    with RunFolder(args.run).locked():
        instance, plan = read_instance(args.run / "instance"), read_plan(args.run / "plan")
        case = case_of_run(args.run, plan, args.overrides, files)
        journal = read_journal(instance, args.run / JOURNAL)
    if case.start_date not in (None, instance.start_date):
        instance, journal = instance.replace(start_date=case.start_date), None
    records = {name: source(case, name) for name in FILES}
    advanced = advance(
        with_journal(instance, journal), plan, args.scenario, args.weeks, only=args.only, files=records, case=case
    )
    advanced = plannable(advanced, SolveOptions.of(case), lambda line: print(line, flush=True))
    write_case(advanced, case, args.out)
    _describe(advanced, args.out)
    return 0


def _describe(advanced: "Advanced", out: Path) -> None:
    from vdn_pipeline.campaign.standing import progress_of

    instance = advanced.instance
    print(f"After {instance.calendar.name(0)}, with {instance.weeks} left to plan:")
    for label, figure in progress_of(instance).items():
        print(f"  {figure:>14,.0f}  {label}")
    for note in advanced.notes:
        print(note)
    print(f"The tables are in {out / 'instance'}. To plan the rest:")
    print(f"  vdn run {out / 'case.yaml'} --out {out / 'out'}")
