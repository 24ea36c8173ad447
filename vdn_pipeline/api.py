"""The Python API: load a case, solve it, and get DataFrames. Import these names from `vdn_pipeline`."""

import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.backtesting.records import records_of
from vdn_pipeline.backtesting.scores import Backtest, backtest_of
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.objectives import default_objective
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.calibration.fit import Fit
from vdn_pipeline.campaign.advance import Advanced
from vdn_pipeline.campaign.advance import advance as after_plan
from vdn_pipeline.campaign.fit import fit_files, simulate_doses
from vdn_pipeline.campaign.from_case import build_tables, is_moved_on, run_steps
from vdn_pipeline.campaign.journal import journal_of, near_of, read_journal, with_journal, write_journal
from vdn_pipeline.case.load import JOURNAL, load_case, need_records
from vdn_pipeline.case.sections import MAX_ERROR
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import nearest
from vdn_pipeline.files.source import Source
from vdn_pipeline.model.first_weeks import seen_from
from vdn_pipeline.model.instance import Instance, read_instance, write_instance
from vdn_pipeline.model.plan import Plan, read_plan, write_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.replay.simulation import Simulation, simulation
from vdn_pipeline.pipeline.history.results import Results
from vdn_pipeline.pipeline.replan import case_of_run, plannable
from vdn_pipeline.pipeline.signing import own_folder, sign_plan
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.solver.entry import solve_both
from vdn_pipeline.solver.orders import with_best_order
from vdn_pipeline.solver.regret_limits import with_a_plan
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables, reference_tables, replay_tables


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """An instance and a plan for it that the replay has verified."""

    instance: Instance
    plan: Plan
    _tables: dict[str, pd.DataFrame]
    _case: Case | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """The plan's summary.json: objective, value, bound, gap, status and notes."""
        return self.plan.summary

    @property
    def totals(self) -> pd.DataFrame:
        """Cost, and deaths with and without the plan, indexed by scenario."""
        return self._tables["replay_totals"].set_index("scenario")

    @property
    def table_names(self) -> list[str]:
        return sorted({*REPORT_TABLES, *self._tables})

    def table(self, name: str) -> pd.DataFrame:
        """A table under its name in vdn.duckdb, such as `report_weekly_deaths` or `plan_orders`."""
        return self.instance.calendar.labelled(self._table(name).copy(deep=False))

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            if name not in REPORT_TABLES:
                raise InputError(f"There is no table {name!r}.{nearest(name, self.table_names)} See `table_names`.")
            report = REPORT_TABLES[name]
            self._tables[name] = report.build({source: self._table(source) for source in report.reads})
        return self._tables[name]

    def write(self, folder: str | Path) -> None:
        """Write `instance/` and `plan/` into a folder, for `vdn verify` and `read_results`."""
        write_instance(self.instance, Path(folder) / "instance")
        write_plan(self.plan, Path(folder) / "plan", self.instance.calendar)
        if journal := journal_of(self.instance):
            write_journal(journal, self.instance, Path(folder) / JOURNAL)

    def __repr__(self) -> str:
        return Results.of(self.instance, self.plan, self.totals).describe()


def build_instance(case: Case) -> Instance:
    """Read a case's files and build the tables that the solver needs."""
    instance = build_tables(case).instance
    journal, options = journal_of(instance), SolveOptions.of(case)
    instance = with_best_order(instance, options) if case.priority == "best" else instance
    return with_journal(with_a_plan(instance, options)[0] if is_moved_on(instance, case) else instance, journal)


def solve(
    problem: Case | Instance,
    *,
    progress: Callable[[str], None] | None = None,
    near: Plan | Solved | None = None,
    **options: Any,
) -> Solved:
    """Plan a case or an instance. `options` override the case's, and `progress`, such as `print`, is given lines.

    The firm weeks stay `near` an earlier plan, which for a campaign is the one last signed.
    """
    if isinstance(problem, Case):
        chosen = replace(SolveOptions.of(problem), **options)
    else:
        chosen = replace(SolveOptions(default_objective(bool(problem.epidemic))), **options)
    instance = build_instance(problem) if isinstance(problem, Case) else problem
    if isinstance(near, Solved):
        near = seen_from(instance, near.plan, near.instance.weeks_done)
    else:
        near = seen_from(instance, near, instance.weeks_done) if near else near_of(instance)
    references, plan = solve_both(instance, chosen, progress, near)
    return _verified(instance, plan, reference_tables(references), "The plan")


def simulate(
    problem: Case | Instance | Solved, plan: Plan | Solved | None = None, *, doses: str | Path | None = None
) -> Simulation:
    """Play a plan, or a file of the doses given, through the epidemic. With neither, nobody gets a first dose."""
    if plan and doses:
        raise InputError("Give a plan or the doses really given, not both.")
    if isinstance(problem, Solved):
        return simulate(problem.instance, None if doses else plan or problem.plan, doses=doses)
    instance = build_instance(problem) if isinstance(problem, Case) else problem
    if doses:
        return simulate_doses(instance, Path(doses))
    return simulation(instance, plan.plan if isinstance(plan, Solved) else plan)


def calibrate(
    instance: Instance,
    admissions: str | Path,
    *,
    scenario: str,
    doses: str | Path | None = None,
    deaths: str | Path | None = None,
    split: Sequence[str] = (),
    keep_last_week: bool = False,
    max_error: float = MAX_ERROR,
    reading: Mapping[str, Any] | None = None,
    units: str | Path | None = None,
) -> Fit:
    """Fit an instance's epidemic to files of admissions and deaths. `scenario` is the one that the past followed."""
    split = [split] if isinstance(split, str) else split
    given = _sources({"admissions": admissions, "doses": doses, "deaths": deaths}, reading, units)
    files = given["admissions"], given.get("doses"), given.get("deaths")
    fit = fit_files(instance, scenario, *files, split=split, keep_last_week=keep_last_week, max_error=max_error)
    for message in (*fit.poor, *fit.failures):
        warnings.warn(message, stacklevel=2)
    return fit


def _sources(
    paths: Mapping[str, Any], reading: Mapping[str, Any] | None, units: str | Path | None
) -> dict[str, Source]:
    """`reading` is the setting of that name, and `units` is `files.units`."""
    options = load_case(overrides={"reading": dict(reading)}).reading if reading else {}
    return {
        kind: Source(Path(path), kind, units=Path(units) if units else None, **dict(options.get(kind, {})))
        for kind, path in paths.items()
        if path
    }


def backtest(case: Case, *, progress: Callable[[str], None] | None = None) -> Backtest:
    """Score the forecasts that the case's own records would have given, from every fourth week."""
    need_records(case)
    return backtest_of(records_of(case, run_steps(case)[0]), case.calibration.keep_last_week, progress)


def advance(
    solved: Solved,
    scenario: str | None = None,
    weeks: int | None = None,
    *,
    doses: str | Path | pd.DataFrame | None = None,
    stock: str | Path | pd.DataFrame | None = None,
    deliveries: str | Path | pd.DataFrame | None = None,
    only: bool = False,
    reading: Mapping[str, Any] | None = None,
    units: str | Path | None = None,
    **options: Any,
) -> Advanced:
    """What `vdn advance` does. Give the result's `instance` to `solve`, and read its `notes`.

    `options` are those of `solve`, for checking that the regret limits can still be met.
    """
    chosen = replace(SolveOptions(), **options)
    with tempfile.TemporaryDirectory(prefix="vdn-") as folder:
        files = {}
        for name, given in (("doses", doses), ("stock", stock), ("deliveries", deliveries)):
            if isinstance(given, pd.DataFrame):
                files[name] = Path(folder) / f"{name}.csv"
                given.to_csv(files[name], index=False, float_format="%.9f")
            elif given is not None:
                files[name] = Path(given)
        sources = _sources(files, reading, units)
        advanced = after_plan(
            solved.instance, solved.plan, scenario, weeks, only=only, files=sources, case=_case_of(solved)
        )
    return plannable(advanced, chosen)


def sign(solved: Solved) -> Path:
    """What `vdn sign` does, for a plan of a case or of a run folder. Returns the folder of the signature."""
    if (case := _case_of(solved)) is None:
        raise InputError("Signatures are kept beside a case, and this plan has none. Solve a case from `load_case`.")
    return sign_plan(solved.instance, solved.plan, own_folder(case))[0].folder


def _case_of(solved: Solved) -> Case | None:
    return solved._case or ((journal := journal_of(solved.instance)) and journal.case) or None


def read_results(folder: str | Path) -> Solved:
    """The instance and plan of a run folder, verified again."""
    folder, designs = Path(folder), reference_tables({})
    for name, empty in designs.items():
        if (path := folder / "references" / f"{name.removeprefix('reference_')}.csv").exists():
            designs[name] = pd.read_csv(path, dtype=empty.dtypes.to_dict(), keep_default_na=False)
    instance, plan = read_instance(folder / "instance"), read_plan(folder / "plan")
    solved = _verified(
        with_journal(instance, read_journal(instance, folder / JOURNAL)), plan, designs, str(folder / "plan")
    )
    return replace(solved, _case=case_of_run(folder, plan)) if (folder / "case.yaml").exists() else solved


def _verified(instance: Instance, plan: Plan, designs: dict[str, pd.DataFrame], source: str) -> Solved:
    replayed = replay(instance, plan)
    if not replayed.ok:
        first = replayed.violations["message"].iloc[0]
        raise InputError(f"{source} does not fit its instance: {first}. `vdn verify` lists every broken rule.")
    tables = instance_tables(instance) | plan_tables(plan) | replay_tables(replayed) | designs
    return Solved(instance, plan, tables)
