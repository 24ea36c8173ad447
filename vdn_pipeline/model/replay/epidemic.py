"""The replay's epidemic: a plan's doses played through every scenario. The solvers have a simulator of their own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vdn_pipeline.model.replay.grid import CLASS_WEEK, Grid
from vdn_pipeline.model.replay.protection import effects, unprotected

FIGURES = ("infections", "admissions", "deaths")
CELL = CLASS_WEEK[:3]


class Waves:
    """Arrays are [scenario, point, class, week], to the end of the tail. `rows` are a plan's encoded tables.

    With no plan nobody gets a first dose, and the second doses that were already owed are given.
    """

    def __init__(self, grid: Grid, rows: dict[str, pd.DataFrame] | None = None) -> None:
        self.instance, self.settings = grid.instance, grid.instance.needs_epidemic()
        grid = self.grid = Grid(self.instance, self.instance.weeks + self.settings.tail_weeks)
        self.population = grid.array("demand", "population", "point", "risk_class")
        self.admission_ratio, self.fatality_ratio, self._susceptibility = (
            grid.array("severity", column, "scenario", "risk_class")[:, None, :]
            for column in ("admission_ratio", "fatality_ratio", "susceptibility")
        )
        doses = self._acting(rows)
        self._open, at_risk = (
            np.maximum(unprotected(grid, *effects(grid, severe), doses), 0.0) for severe in (False, True)
        )

        self.risk = np.stack([state[0] for state in self._weeks()], axis=-1)
        """The chance that a person whom nothing protects is infected in that week."""
        self.infections = self.risk * self._open
        self.admissions = self.risk * at_risk * self.admission_ratio[..., None]
        self.deaths = self.risk * at_risk * self.fatality_ratio[..., None]

    @property
    def totals(self) -> pd.DataFrame:
        """Infections, admissions and deaths, by scenario."""
        figures = {name: getattr(self, name).sum(axis=(1, 2, 3)) for name in FIGURES}
        return pd.DataFrame(figures, index=self.grid.axes["scenario"])

    def outbreak_after(self, weeks: int) -> pd.DataFrame:
        """The table `outbreak` of each scenario, as it stands after that many weeks."""
        _, never, latent, infectious = next(s for week, s in enumerate(self._weeks(), 1) if week == weeks)
        return self.grid.frame(CELL, immune_share=1 - never, latent=latent, infectious=infectious)

    def _acting(self, rows: dict[str, pd.DataFrame] | None) -> pd.DataFrame:
        """Every dose in the week from which it protects. Second doses come on time, unless the plan misses them."""
        grid, vaccines = self.grid, self.instance["vaccines"]
        onset, gap = vaccines["onset_weeks"].fillna(0).to_numpy(int), vaccines["dose_gap_weeks"].to_numpy()
        owed, scenarios = grid.encode(self.instance["owed"]), np.arange(len(grid.axes["scenario"]))
        parts = [owed[owed["week"] >= 0].merge(pd.DataFrame({"scenario": scenarios}), how="cross").assign(dose=2)]
        if rows is not None:
            first, missed = rows["vaccinations"][rows["vaccinations"]["dose"] == 1], rows["missed_doses"]
            parts += [
                first,
                first.assign(week=first["week"] + gap[first["vaccine"]], dose=2),
                missed.assign(people=-missed["people"], dose=2),
            ]
        doses = pd.concat([part[[*CLASS_WEEK, "vaccine", "dose", "people"]] for part in parts], ignore_index=True)
        doses["week"] += onset[doses["vaccine"]]
        is_in_course = doses["dose"] <= vaccines["doses"].to_numpy()[doses["vaccine"]]
        return doses[is_in_course & (doses["week"] < len(grid.axes["week"]))]

    def _weeks(self) -> Iterator[tuple[np.ndarray, ...]]:
        """After each week: its risk, the share never infected, the latent and the infectious."""
        grid, settings, outside = self.grid, self.settings, self.settings.outside_share
        contacts = grid.array("mixing", "contacts", "risk_class", "contact_class")
        radius = np.array([max(abs(np.linalg.eigvals(np.diag(s[0]) @ contacts))) for s in self._susceptibility])
        reproduction = grid.array("transmission", "reproduction", "scenario", "point", "week")
        immune, latent, infectious = (
            np.broadcast_to(grid.array("outbreak", column, "point", "risk_class"), grid.shape(CELL))
            for column in ("immune_share", "latent", "infectious")
        )
        here, country = (np.where(p > 0, p, np.inf) for p in (self.population, self.population.sum(axis=0)))
        never = 1 - immune
        for week in range(len(grid.axes["week"])):
            rate = reproduction[:, :, week, None] * self._susceptibility
            rate = rate / (settings.infectious_days * radius[:, None, None])
            risk = np.zeros(never.shape)
            for _ in range(7):
                prevalence = (1 - outside) * infectious / here + outside * infectious.sum(
                    axis=1, keepdims=True
                ) / country
                hit = -np.expm1(-rate * (prevalence @ contacts.T))
                risk += hit * never
                never, latent, infectious = (
                    never * (1 - hit),
                    latent + hit * never * self._open[..., week] - latent / settings.latent_days,
                    infectious + latent / settings.latent_days - infectious / settings.infectious_days,
                )
            yield risk, never, latent, infectious
