"""The replay's epidemic: a plan's doses played through every scenario. The solvers have a simulator of their own."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.model.replay.grid import CLASS_WEEK, Grid
from vdn_pipeline.model.replay.immunity import protected, variant_factors
from vdn_pipeline.model.replay.protection import effects, unprotected

FIGURES = ("infections", "admissions", "deaths")
CELL = CLASS_WEEK[:3]
REACTION = 0.3
"""The stated reaction to a larger wave: R is divided by how many times larger it is, to this power."""
REACTING = f"cut their contacts by {1 - 2**-REACTION:.0%} for each doubling of admissions"


def deaths_avoided(deaths: float, reacting: float, unchecked: float) -> str:
    """From the deaths with the doses, and the two figures without them."""
    return (
        f"Against no further doses, the deaths avoided are {words.number(reacting - deaths)} if people would have "
        f"{REACTING}, and {words.number(unchecked - deaths)} if nobody would have reacted."
    )


class Waves:
    """Arrays are [scenario, point, class, week], to the end of the tail. `rows` are a plan's encoded tables.

    With no plan nobody gets a first dose, and the second doses that were already owed are given. `left` stands in
    for a plan: the people whom no dose protects against infection, and against severe illness. `usual` is another
    course's admissions by scenario and week: people cut their contacts after a week in which this one's are higher.
    """

    def __init__(
        self,
        grid: Grid,
        rows: dict[str, Columns] | None = None,
        *,
        left: np.ndarray | None = None,
        usual: np.ndarray | None = None,
    ) -> None:
        self.instance, self.settings = grid.instance, grid.instance.needs_epidemic()
        grid = self.grid = Grid(self.instance, self.instance.weeks + self.settings.tail_weeks)
        self.population = grid.array("demand", "population", "point", "risk_class")
        self._susceptibility = grid.array("severity", "susceptibility", "scenario", "risk_class")[:, None, :]
        self.admission_ratio, self.fatality_ratio = map(self._ratio, ("admission", "fatality"))
        factors = variant_factors(grid)
        self.severity_factor = factors[2]
        if left is None:
            everyone = self.population[..., None]
            if self.instance.fades:
                left = everyone - protected(grid, rows)
            else:
                doses = self._acting(rows)
                left = np.array([unprotected(grid, *effects(grid, severe), doses) for severe in (False, True)])
            if len(self.instance.tables["variant"]):
                left = everyone - factors[:2] * (everyone - left)
                left[1] *= self.severity_factor
        self._open, self._at_risk = np.maximum(left, 0.0)
        self._usual = usual

        self.risk = np.stack([state[0] for state in self._weeks()], axis=-1)
        """The chance that a person whom nothing protects is infected in that week."""
        self.infections = self.risk * self._open
        self.admissions = self.risk * self._at_risk * self.admission_ratio
        self.deaths = self.risk * self._at_risk * self.fatality_ratio

    @property
    def protected(self) -> np.ndarray:
        """The people whom their doses protect against that week's variants: from infection, and from severe illness."""
        severe = np.divide(self._at_risk, self.severity_factor, out=0 * self._at_risk, where=self.severity_factor > 0)
        return self.population[..., None] - np.array([self._open, severe])

    @property
    def totals(self) -> pd.DataFrame:
        """Infections, admissions and deaths, by scenario."""
        figures = {name: getattr(self, name).sum(axis=(1, 2, 3)) for name in FIGURES}
        return frame_of(figures, self.grid.axes["scenario"])

    @cached_property
    def deaths_if_people_react(self) -> pd.Series:
        """By scenario, with no plan, if people react to each week in which that is worse than this course."""
        return Waves(self.grid, usual=self.admissions.sum(axis=(1, 2))).totals["deaths"]

    def outbreak_after(self, weeks: int) -> pd.DataFrame:
        """The table `outbreak` of each scenario, as it stands after that many weeks."""
        _, never, latent, infectious = next(s for week, s in enumerate(self._weeks(), 1) if week == weeks)
        return self.grid.frame(CELL, immune_share=1 - never, latent=latent, infectious=infectious)

    def _ratio(self, kind: str) -> np.ndarray:
        grid, column = self.grid, f"{kind}_factor"
        ratio = grid.array("severity", f"{kind}_ratio", "scenario", "risk_class")[:, None, :, None]
        if len(self.instance.tables["severity_weeks"]):
            ratio = ratio * grid.array("severity_weeks", column, "scenario", "risk_class", "week")[:, None]
        if len(self.instance.tables["severity_points"]):
            ratio = ratio * grid.array("severity_points", column, "point", "risk_class")[..., None]
        return np.broadcast_to(ratio.clip(max=1), grid.shape(CLASS_WEEK))

    def _acting(self, rows: dict[str, Columns] | None) -> Columns:
        """Every dose in the week from which it protects. Second doses come on time, unless the plan misses them."""
        grid, vaccines = self.grid, self.instance.columns("vaccines")
        parts, doses = [grid.owed()], [2]
        if rows is not None:
            first, missed = rows["vaccinations"].where(rows["vaccinations"]["dose"] == 1), rows["missed_doses"]
            second = first.assign(week=first["week"] + vaccines["dose_gap_weeks"][first["vaccine"]])
            parts, doses = [*parts, first, second, missed.assign(people=-missed["people"])], [2, 1, 2, 2]
        each = {key: np.concatenate([part[key] for part in parts]) for key in (*CLASS_WEEK, "vaccine", "people")}
        each["dose"] = np.repeat(doses, [len(part) for part in parts])
        each["week"] += np.nan_to_num(vaccines["onset_weeks"]).astype(int)[each["vaccine"]]
        is_in_course = each["dose"] <= vaccines["doses"][each["vaccine"]]
        return Columns(each).where(is_in_course & (each["week"] < len(grid.axes["week"])))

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
        never, caution = 1 - immune, np.ones(len(radius))
        for week in range(len(grid.axes["week"])):
            rate = reproduction[:, :, week, None] * self._susceptibility
            rate = rate / (settings.infectious_days * (radius * caution)[:, None, None])
            risk = np.zeros(never.shape)
            for _ in range(7):
                prevalence = (1 - outside) * infectious / here + outside * infectious.sum(
                    axis=1, keepdims=True
                ) / country
                hit = -np.expm1(-rate * (prevalence @ contacts.T))
                risk += hit * never
                never, latent, infectious = (
                    never * (1 - hit) + (1 - never) / (settings.immunity_days or np.inf),
                    latent + hit * never * self._open[..., week] - latent / settings.latent_days,
                    infectious + latent / settings.latent_days - infectious / settings.infectious_days,
                )
            if self._usual is not None:
                admitted = (risk * self._at_risk[..., week] * self.admission_ratio[..., week]).sum(axis=(1, 2))
                caution = np.maximum((admitted + 1e-9) / (self._usual[:, week] + 1e-9), 1) ** REACTION
            yield risk, never, latent, infectious
