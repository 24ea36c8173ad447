"""The Python API: load a case, solve it, and get DataFrames. Import these names from `vdn_pipeline`."""

import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.objectives import default_objective
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.calibration.fit import Fit
from vdn_pipeline.campaign.advance import Advanced
from vdn_pipeline.campaign.fit import fit_files
from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.campaign.from_plan import after_plan
from vdn_pipeline.case.sections import MAX_ERROR
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import nearest
from vdn_pipeline.model.instance import Instance, read_instance, write_instance
from vdn_pipeline.model.plan import Plan, read_plan, write_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.replay.simulation import Simulation, simulation
from vdn_pipeline.pipeline.history.results import Results
from vdn_pipeline.pipeline.replan import plannable
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.solver.entry import solve_both
from vdn_pipeline.solver.regret_limits import with_a_plan
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables, reference_tables, replay_tables


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """An instance and a plan for it that the replay has verified."""

    instance: Instance
    plan: Plan
    _tables: dict[str, pd.DataFrame]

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

    def __repr__(self) -> str:
        return Results.of(self.instance, self.plan, self.totals).describe()


def build_instance(case: Case) -> Instance:
    """Read a case's files and build the tables that the solver needs."""
    instance = build_tables(case).instance
    return with_a_plan(instance, SolveOptions.of(case))[0] if instance.weeks_done > case.weeks_done else instance


def solve(problem: Case | Instance, *, progress: Callable[[str], None] | None = None, **options: Any) -> Solved:
    """Plan a case or an instance. `options` override the case's, and `progress`, such as `print`, is given lines."""
    if isinstance(problem, Case):
        chosen = replace(SolveOptions.of(problem), **options)
    else:
        chosen = replace(SolveOptions(default_objective(bool(problem.epidemic))), **options)
    instance = build_instance(problem) if isinstance(problem, Case) else problem
    references, plan = solve_both(instance, chosen, progress)
    return _verified(instance, plan, reference_tables(references), "The plan")


def simulate(problem: Case | Instance | Solved, plan: Plan | Solved | None = None) -> Simulation:
    """Play a plan through the epidemic of a case or an instance. With none, nobody gets a first dose."""
    if isinstance(problem, Solved):
        return simulate(problem.instance, plan or problem.plan)
    instance = build_instance(problem) if isinstance(problem, Case) else problem
    return simulation(instance, plan.plan if isinstance(plan, Solved) else plan)


def calibrate(
    instance: Instance,
    admissions: str | Path,
    *,
    scenario: str,
    doses: str | Path | None = None,
    split: Sequence[str] = (),
    keep_last_week: bool = False,
    max_error: float = MAX_ERROR,
) -> Fit:
    """Fit an instance's epidemic to a file of hospital admissions. `scenario` is the one that the past followed."""
    split, files = [split] if isinstance(split, str) else split, (Path(admissions), Path(doses) if doses else None)
    fit = fit_files(instance, scenario, *files, split=split, keep_last_week=keep_last_week, max_error=max_error)
    for message in (*fit.poor, *fit.failures):
        warnings.warn(message, stacklevel=2)
    return fit


def advance(
    solved: Solved,
    scenario: str | None = None,
    weeks: int | None = None,
    *,
    doses: str | Path | pd.DataFrame | None = None,
    stock: str | Path | pd.DataFrame | None = None,
    deliveries: str | Path | pd.DataFrame | None = None,
    only: bool = False,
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
        advanced = after_plan(solved.instance, solved.plan, scenario=scenario, weeks=weeks, only=only, files=files)
    return plannable(advanced, chosen)


def read_results(folder: str | Path) -> Solved:
    """The instance and plan of a run folder, verified again."""
    folder, designs = Path(folder), reference_tables({})
    for name, empty in designs.items():
        if (path := folder / "references" / f"{name.removeprefix('reference_')}.csv").exists():
            designs[name] = pd.read_csv(path, dtype=empty.dtypes.to_dict(), keep_default_na=False)
    return _verified(read_instance(folder / "instance"), read_plan(folder / "plan"), designs, str(folder / "plan"))


def _verified(instance: Instance, plan: Plan, designs: dict[str, pd.DataFrame], source: str) -> Solved:
    replayed = replay(instance, plan)
    if not replayed.ok:
        first = replayed.violations["message"].iloc[0]
        raise InputError(f"{source} does not fit its instance: {first}. `vdn verify` lists every broken rule.")
    tables = instance_tables(instance) | plan_tables(plan) | replay_tables(replayed) | designs
    return Solved(instance, plan, tables)
