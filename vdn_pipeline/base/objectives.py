"""What a plan can minimise. Each solver supplies an objective's value and tangent, and the replay its own figure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Objective:
    """One that is not convex `starts_from` the proven plan of another, and ends at a local optimum."""

    name: str
    measures: str
    """What it is, in the words of a report."""
    unit: str
    """Of its value, and of its shadow prices."""
    starts_from: str | None = None
    reference_share: float = 0.45
    """Of a time limit: what the reference costs get."""
    is_money: bool = False
    """Money is minimised under a given design or for a reference cost, never by the robust plan."""
    needs_epidemic: bool = False
    """Under it, every figure shown as deaths comes from the instance's epidemic."""

    @property
    def proven(self) -> bool:
        return self.starts_from is None

    @property
    def first(self) -> str:
        """The objective that a search minimises first, and for which it proves a gap."""
        return self.starts_from or self.name

    @property
    def counts_deaths(self) -> bool:
        return self.unit == "deaths"


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("deaths", "deaths", "deaths", starts_from="linear", reference_share=0.35),
        Objective("linear", "a linear stand-in for deaths", "points of “linear”"),
        Objective("paper", "the paper's stand-in for deaths, which is not a count of deaths", "points of “paper”"),
        Objective("epidemic", "deaths", "deaths", starts_from="linear", reference_share=0.25, needs_epidemic=True),
        Objective("cost", "cost", "euros", is_money=True),
    )
}
CHOICES = tuple(name for name, objective in OBJECTIVES.items() if not objective.is_money)
"""The objectives that a user may ask for."""
RULES = {
    "oldest_first": "oldest first",
    "most_contacts_first": "most contacts first",
    "everyone_alike": "everyone alike",
    "boosters_first": "boosters first",
    "first_doses_first": "first doses first",
}
"""The simple rules from which the objective `epidemic` starts, in the words of a report. The last two need boosters."""


def default_objective(has_epidemic: bool) -> str:
    return "epidemic" if has_epidemic else "deaths"
