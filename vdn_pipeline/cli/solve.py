"""`vdn solve`, `vdn verify` and `vdn export`: the solver on instance and plan folders."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.objectives import CHOICES, OBJECTIVES, default_objective
from vdn_pipeline.base.solve_options import SOLVE_OPTIONS, SolveOptions
from vdn_pipeline.cli.arguments import loading_workers

if TYPE_CHECKING:
    from vdn_pipeline.model.plan import Plan

SHOWN = 50


class _Asked(argparse.Action):
    """Tells an objective that was asked for from the default, which gives way to an instance's epidemic."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        namespace.objective = namespace.asked = values


def register(commands: Any) -> None:
    defaults = SolveOptions()
    solve = commands.add_parser("solve", help="turn an instance folder into a verified plan")
    solve.add_argument("instance", type=Path, metavar="INSTANCE", help="the instance folder")
    solve.add_argument("--out", type=Path, required=True, metavar="PLAN", help="the plan folder to write")
    for name, option in SOLVE_OPTIONS.items():
        default = "" if option.default is None else f" Default: {option.default}."
        if name == "objective":
            default = " Default: epidemic if the instance describes one, and otherwise deaths."
        solve.add_argument(
            f"--{name.replace('_', '-')}",
            type=option.type,
            choices=option.choices or None,
            action=_Asked if name == "objective" else "store",
            default=option.default,
            metavar=option.metavar,
            help=option.description.replace("empty for", "leave it out for").replace("%", "%%") + default,
        )
    solve.add_argument(
        "--near", type=Path, metavar="PLAN", help="an earlier plan folder, whose firm weeks are to change little"
    )
    solve.set_defaults(handler=_solve, asked=None)

    verify = commands.add_parser("verify", help="replay a plan and list what it breaks")
    verify.add_argument("instance", type=Path, metavar="INSTANCE", help="the instance folder")
    verify.add_argument("plan", type=Path, metavar="PLAN", help="the plan folder")
    verify.add_argument("--all", action="store_true", help=f"list every breach, not the first {SHOWN} of each rule")
    verify.set_defaults(handler=_verify)

    proven = [name for name in CHOICES if OBJECTIVES[name].proven]
    export = commands.add_parser("export", help="write a small instance's Pyomo model as an MPS file")
    export.add_argument("instance", type=Path, metavar="INSTANCE", help="the instance folder")
    export.add_argument("--out", type=Path, required=True, metavar="FILE", help="the MPS file to write")
    export.add_argument("--objective", choices=proven, default=proven[0], help="default: %(default)s")
    export.add_argument(
        "--gap", type=float, default=defaults.gap, help="for the reference costs (default: %(default)s)"
    )
    export.set_defaults(handler=_export)


def _progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _solve(args: argparse.Namespace) -> int:
    with loading_workers(args.workers, args.scheduler):
        return _solved(args)


def _solved(args: argparse.Namespace) -> int:
    began = time.monotonic()
    from vdn_pipeline.model.first_weeks import seen_from
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.plan import read_plan, weeks_done_before, write_plan
    from vdn_pipeline.solver.entry import solve
    from vdn_pipeline.solver.timing import with_time_left

    options = SolveOptions.of(args)
    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"{args.out} is a file. Give a folder for the plan with --out.")
    instance = read_instance(args.instance)
    options = replace(options, objective=args.asked or default_objective(bool(instance.epidemic)))
    args.out.parent.mkdir(parents=True, exist_ok=True)
    near = args.near and seen_from(instance, read_plan(args.near), weeks_done_before(args.near))
    if near and min(instance.firm_weeks, instance.weeks) <= instance.signed_weeks:
        _progress("vdn: warning: --near steadies the firm weeks that are not signed, and this instance has none.")
    plan = solve(instance, with_time_left(options, began), _progress, near)
    write_plan(plan, args.out, instance.calendar)
    print(_described(plan, instance.currency))
    print(f"The replay verified the plan. It is in {args.out}")
    return 0


def _described(plan: "Plan", currency: str) -> str:
    from vdn_pipeline.base.words import money_sign

    summary = plan.summary
    width = max(len("Scenario"), *map(len, summary["scenarios"]))
    lines = [f"{'Scenario':<{width}}  {'Deaths, no plan':>15}  {'Deaths':>12}"]
    money = {
        "spending": "Spending",
        "hospital": "Hospital care",
        "budget": "Budget",
        "reference_cost": "Least cost",
    }
    rows = {name: {"hospital": row["cost"] - row["spending"]} | row for name, row in summary["scenarios"].items()}
    shown = [key for key in money if any(row.get(key) is not None for row in rows.values())]
    titles = [f"{money[key]}, {money_sign(currency)}" for key in shown]
    size = max(16, *map(len, titles))
    lines[0] += "".join(f"  {title:>{size}}" for title in titles)
    for name, row in rows.items():
        deaths = f"{row['deaths_unvaccinated']:>15,.1f}  {row['deaths']:>12,.1f}"
        amounts = "".join(f"  {'' if row.get(key) is None else format(row[key], ',.0f'):>{size}}" for key in shown)
        lines.append(f"{name:<{width}}  {deaths}{amounts}".rstrip())
    proof = "" if summary["gap"] is None else f", bound {summary['bound']:,.8g}, proven gap {summary['gap']:.3%}"
    return "\n".join([*lines, f"Objective {summary['objective']}: {summary['value']:,.8g}{proof}", *summary["notes"]])


def _verify(args: argparse.Namespace) -> int:
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.plan import read_plan
    from vdn_pipeline.model.replay import replay

    instance = read_instance(args.instance)
    result = replay(instance, read_plan(args.plan))
    for rule, rows in result.violations.groupby("rule", sort=False):
        print(f"{rule}: {len(rows):,} {'breach' if len(rows) == 1 else 'breaches'}")
        shown = rows if args.all else rows.head(SHOWN)
        print("\n".join(f"  {message}" for message in shown["message"]))
        if len(shown) < len(rows):
            print(f"  and {len(rows) - len(shown):,} more, which --all lists")
    if unchecked := [name for name in instance.scenarios if name not in result.cost_limits]:
        print(f"Cost limits were not checked for {', '.join(unchecked)}: summary.json gives no reference_cost.")
    if not result.ok:
        print("The plan is not feasible.")
        return 1
    print(result.totals[["cost", "spending", "deaths", "deaths_unvaccinated"]].to_string(float_format="{:,.1f}".format))
    print("The plan is feasible.")
    return 0


def _export(args: argparse.Namespace) -> int:
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.solver.commitments import commitments
    from vdn_pipeline.solver.entry import cost_limits, solve_references
    from vdn_pipeline.solver.exact.mip import check_size, export_mps

    instance = read_instance(args.instance)
    check_size(instance)
    limits = cost_limits(instance, solve_references(instance, SolveOptions(gap=args.gap), _progress))
    found = commitments(instance)
    scale = export_mps(found.instance, args.out, args.objective, limits, may_miss=found.missed_in_all)
    print(f"Wrote {args.out}. Its objective is {args.objective} multiplied by {scale:.10g}.")
    return 0
