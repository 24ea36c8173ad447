"""The check of the plan, which must pass before anything is published."""

from dataclasses import asdict
from pathlib import Path

from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.model.plan import write_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.pipeline.history.departments import with_departments
from vdn_pipeline.pipeline.history.results import Results
from vdn_pipeline.pipeline.history.weekly import with_weeks
from vdn_pipeline.pipeline.node import Asset, Made, Node, Verdict
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.stored import INSTANCE_PARTS, PLAN_PARTS, REPLAY_PARTS, stored_instance, stored_plan
from vdn_pipeline.tabulate.frames import replay_tables

_VIOLATIONS_SHOWN = 20


def _replay(run: Run, folder: Path) -> Made:
    instance, plan = stored_instance(run), stored_plan(run)
    replayed = replay(instance, plan)
    broken = replayed.violations["message"]
    heading = f"The replay refused the plan, which breaks {len(broken):,} rules. It was not published."
    verdict = Verdict("info", []) if replayed.ok else Verdict("error", [heading, *broken[:_VIOLATIONS_SHOWN]])
    write_plan(plan, folder / "plan", instance.calendar)  # here, so that a new start_date solves nothing again
    tables = replay_tables(replayed)
    weekly = with_weeks(Results.of(instance, plan, replayed.shown), instance, plan, replayed)
    results = asdict(with_departments(weekly, instance, plan, replayed))
    return Made({"replay": tables["replay_totals"], **tables}, {"plan_breaks_no_rule": verdict}, {"results": results})


_REPLAY = Asset(
    "replay",
    "Stocks, costs and deaths worked out again from the plan's flows, by code that shares nothing with the solvers.",
    {
        "scenario": "Scenario identifier.",
        "cost": "Cost (1), in euros. Its hospital care is at the paper's fixed rates.",
        "deaths": "Deaths with the plan: (2), or the epidemic's under that objective.",
        "deaths_unvaccinated": "Deaths without the plan's doses.",
        "linear": "Value of the objective `linear`.",
        "paper": "Value of the objective `paper` (35).",
        "owed_after_horizon": "Second doses due after the last week.",
        "spending": "Cost without hospital care, in euros.",
        "hospital_unvaccinated": "Hospital care without the plan's doses, in euros.",
        "hospital": "Hospital care with them: under the objective `epidemic`, that of its admissions.",
        "deaths_unvaccinated_reacting": "Deaths without the plan's doses, if people react to a larger wave.",
    },
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "replay",
        "plan",
        "Replaying the plan",
        (_REPLAY,),
        _replay,
        reads=(*INSTANCE_PARTS, *PLAN_PARTS),
        holds=REPLAY_PARTS,
        checks={
            "plan_breaks_no_rule": "Replaying the plan's tables breaks no constraint, and gives its stated figures."
        },
        depends=lambda run: {name: run.entry(name).version for name in ("instance", "robust_plan")},
        refusal=SolverError,
    ),
)
