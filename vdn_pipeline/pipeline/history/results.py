"""The figures of a plan that the history keeps and the terminal shows."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.instance_settings import EURO
from vdn_pipeline.base.words import gap, money_sign

if TYPE_CHECKING:
    import pandas as pd

    from vdn_pipeline.model.instance import Instance
    from vdn_pipeline.model.plan import Plan

MEAN = "(mean)"
"""Labels the mean over scenarios, weighted by their probabilities."""


@dataclass(frozen=True)
class Results:
    """Plain values, as JSON holds them."""

    summary: dict[str, Any]
    """The plan's summary.json."""
    scenarios: dict[str, dict[str, Any]]
    """Name, probability, deaths, deaths_unvaccinated, cost and spending, and the shares of everyone and of the willing
    who have a first dose in the end. The first release's records end at cost."""
    candidates: int
    centres: dict[str, str]
    """The name of each centre that opens."""
    levels: dict[str, dict[str, int]]
    """By site and vaccine."""
    order_weeks: dict[str, list[int]]
    ordered: dict[str, dict[str, float]]
    """Doses by vaccine and scenario."""
    weeks_done: int = 0
    start_date: str | None = None
    weekly: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """By figure and scenario, a value for each week. The first release's records have none."""
    earlier_doses: float = 0.0
    currency: str = EURO
    departments: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By warehouse: its name, and expected figures for each week. The first two releases' records have none."""

    @classmethod
    def of(cls, instance: "Instance", plan: "Plan", totals: "pd.DataFrame") -> "Results":
        """`totals` is what the replay shows, indexed by scenario."""
        totals = totals.assign(cost=totals["spending"] + totals["hospital"])
        scenarios = instance["scenarios"].set_index("scenario")
        sites = instance["sites"].set_index("site")
        centres = sites[sites["kind"] == "centre"]
        names = _names(scenarios)
        ordered = plan["orders"].groupby(["vaccine", "scenario"])["doses"].sum()
        vaccines = list(instance["vaccines"]["vaccine"])
        weeks = plan["order_weeks"]
        levels: dict[str, dict[str, int]] = {}
        for site, vaccine, level in plan["levels"][["site", "vaccine", "level"]].itertuples(index=False):
            levels.setdefault(site, {})[vaccine] = int(level)
        people = instance["demand"].set_index(["point", "risk_class"])["population"]
        earlier = instance["vaccinated"].eval("n = one_dose + two_doses").groupby(["point", "risk_class"])["n"].sum()
        shares = instance["uptake"].set_index(["point", "risk_class"])["share"].reindex(people.index, fill_value=1.0)
        shares *= people.index.isin(instance["eligibility"]["risk_class"], level="risk_class")
        willing = float((people * shares).clip(lower=earlier.reindex(people.index, fill_value=0.0)).sum()) or 1.0
        first = plan["vaccinations"].query("dose == 1").groupby("scenario")["people"].sum()
        reached = (first.reindex(scenarios.index, fill_value=0.0) + earlier.sum()).to_dict()
        everyone = float(people.sum()) or 1.0
        return cls(
            summary=plan.summary,
            scenarios={
                scenario: {"name": names[scenario], "probability": float(probability)}
                | {
                    key: float(totals.at[scenario, key])
                    for key in ("deaths", "deaths_unvaccinated", "cost", "spending")
                }
                | {"covered": reached[scenario] / everyone, "covered_of_willing": reached[scenario] / willing}
                for scenario, probability in scenarios["probability"].items()
            },
            candidates=len(centres),
            centres={site: name for site, name in _names(centres).items() if site in levels},
            levels=levels,
            order_weeks={v: sorted(weeks.loc[weeks["vaccine"] == v, "week"].tolist()) for v in vaccines},
            ordered={v: {s: float(ordered.get((v, s), 0)) for s in scenarios.index} for v in vaccines},
            weeks_done=instance.weeks_done,
            start_date=instance.start_date,
            currency=instance.currency,
        )

    def expected(self, figure: str) -> float:
        return sum(scenario["probability"] * scenario[figure] for scenario in self.scenarios.values())

    def expected_orders(self, vaccine: str) -> float:
        return sum(self.scenarios[name]["probability"] * doses for name, doses in self.ordered.get(vaccine, {}).items())

    @property
    def gap(self) -> float | None:
        """The proven gap: of the plan itself or, under the objective `deaths`, of the plan that it started from."""
        own = self.summary.get("gap")
        return own if own is not None else (self.summary.get("linear") or {}).get("gap")

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(vars(self))

    @property
    def sign(self) -> str:
        return money_sign(self.currency)

    @property
    def decimals(self) -> int:
        """Whole deaths would hide the differences in a small case."""
        return 0 if self.expected("deaths") >= 1000 else 1 if self.expected("deaths") >= 100 else 2

    def describe(self) -> str:
        """Deaths, money and coverage by scenario, the centres opened, and what is proven."""
        count = f"{{:,.{self.decimals}f}}".format
        shown = {
            "Deaths, no plan": lambda row: count(row["deaths_unvaccinated"]),
            "Deaths, this plan": lambda row: count(row["deaths"]),
        }
        if all("spending" in row for row in self.scenarios.values()):
            shown[f"Spending, {self.sign}"] = lambda row: f"{row['spending']:,.0f}"
            shown[f"Hospital care, {self.sign}"] = lambda row: f"{row['cost'] - row['spending']:,.0f}"
            shown["Vaccinated"] = lambda row: f"{row['covered']:.1%}"
            if any(row["covered_of_willing"] > row["covered"] + 1e-9 for row in self.scenarios.values()):
                shown["Of the willing"] = lambda row: f"{row['covered_of_willing']:.1%}"
        else:
            shown[f"Cost, {self.sign}"] = lambda row: f"{row['cost']:,.0f}"
        figures = [figure for figure in next(iter(self.scenarios.values())) if figure != "name"]
        rows = {**self.scenarios, MEAN: {"name": MEAN} | {figure: self.expected(figure) for figure in figures}}
        table = columns(
            ("Scenario", *shown, ""),
            [
                (key, *(show(row) for show in shown.values()), row["name"] if row["name"] != key else "")
                for key, row in rows.items()
            ],
            align=f"<{'>' * len(shown)}<",
        )
        opened = f"Centres opened: {len(self.centres):,} of {self.candidates:,}"
        return "\n".join([table, "", opened, self._optimality(), *self.summary.get("notes", [])])

    def _optimality(self) -> str:
        objective = self.summary["objective"]
        if self.gap is None:
            return f"Optimality gap: none is proven for the objective `{objective}`"
        if self.summary.get("gap") is None:
            return f"Optimality gap: {gap(self.gap)}, proven for the `linear` plan that this one improves on"
        return f"Optimality gap: {gap(self.gap)}, proven for the objective `{objective}`"


def columns(header: tuple[str, ...], rows: list[tuple[str, ...]], align: str) -> str:
    """A text table. `align` has `<` or `>` for each column."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in (header, *rows)
    )


def _names(table: "pd.DataFrame") -> dict[str, str]:
    labels = table["name"].fillna("") if "name" in table else dict.fromkeys(table.index, "")
    return {key: label or key for key, label in labels.items()}
