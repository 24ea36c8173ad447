"""Plays any plan, or none, through an instance's epidemic."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.replay.epidemic import FIGURES, Waves
from vdn_pipeline.model.replay.grid import CLASS_WEEK, Grid

MEANINGLESS = ("unknown_id", "not_a_number", "negative", "population")
"""The rules without which the plan's doses cannot be played."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Infections, admissions and deaths. `notes` warn of a plan that could not be carried out as it stands."""

    _waves: Waves
    notes: tuple[str, ...] = ()

    @property
    def totals(self) -> pd.DataFrame:
        """Over the horizon and the tail, indexed by scenario."""
        return self._waves.totals

    @property
    def deaths_without(self) -> pd.DataFrame:
        """By scenario, the deaths with no first dose: if people react to the larger wave, and if they do not."""
        unchecked = Waves(self._waves.grid).totals["deaths"]
        return pd.DataFrame(
            {"deaths_unvaccinated_reacting": self._waves.deaths_if_people_react, "deaths_unvaccinated": unchecked}
        )

    @cached_property
    def weekly(self) -> pd.DataFrame:
        """By scenario, point, risk class and week of infection."""
        return self._waves.grid.frame(CLASS_WEEK, **{name: getattr(self._waves, name) for name in FIGURES})

    def __repr__(self) -> str:
        return self.totals.rename_axis(None).to_string(float_format="{:,.1f}".format)


def simulation(instance: Instance, plan: Plan | None = None) -> Simulation:
    """The plan may have been made under any objective, and for other limits: only its doses count."""
    instance.needs_epidemic()
    if plan is None:
        return Simulation(Waves(Grid(instance)))
    doses = replay(instance, Plan({name: plan[name] for name in ("vaccinations", "missed_doses")}), {})
    if len(wrong := doses.violations[doses.violations["rule"].isin(MEANINGLESS)]):
        raise InputError(
            f"The plan's doses do not fit this instance: {wrong['message'].iloc[0]}. "
            "Give the instance that it was made for. `vdn verify` lists every broken rule."
        )
    broken = replay(instance, Plan(plan.tables), {}).violations["rule"].unique()
    notes = [
        f"The plan breaks rules of this instance ({', '.join(broken)}), which `vdn verify` lists. "
        "Its first doses are played as they stand, and each second dose on time."
    ] * bool(len(broken))
    if len(plan["vaccinations"]):
        given = set(plan["vaccinations"]["scenario"])
        if absent := [name for name in instance.scenarios if name not in given]:
            notes.append(f"The plan gives no dose in {', '.join(absent)}.")
    return Simulation(doses.waves, tuple(notes))
