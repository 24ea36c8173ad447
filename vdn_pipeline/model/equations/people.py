"""(18)-(27): who is vaccinated, where and when, and who is left exposed."""

from typing import Any

from vdn_pipeline.model.equations.terms import (
    Model,
    boosters_coming,
    boosters_given,
    doses_given,
    first_doses,
    priced,
    unless_empty,
)


def second_doses(m: Model) -> None:
    """(21): a second dose follows its first after exactly the gap, at the same centre."""
    g = m.given

    @m.Constraint(m.scenarios, m.second_routes, m.weeks)
    def second_dose(m: Model, s: str, i: str, c: str, k: str, v: str, t: int) -> Any:
        following = m.first[s, i, c, k, v, t - g.dose_gap_weeks[v]] if t > g.dose_gap_weeks[v] else 0
        owed = max(0, g.owed.get((i, c, k, v, t), 0) - g.missed.get((s, i, c, k, v, t), 0))
        missed = m.missed[s, i, c, k, v, t] if (i, c, k, v, t) in m.owed else 0
        return m.second[s, i, c, k, v, t] == following + owed - missed

    @m.Constraint(m.scenarios if m.owed else [])
    def may_miss(m: Model, s: str) -> Any:
        return sum(m.missed[s, *key] for key in m.owed) <= g.may_miss[s]


def people_counts(m: Model) -> None:
    """(18)-(20): who has no dose, one or two, and so who is exposed. A dose protects from its own week."""
    g = m.given

    def given(dose: Any, s: str, i: str, k: str, v: str, t: int) -> Any:
        exists = (k, v) in g.dose_cost and (dose is m.first or g.doses[v] == 2)
        return sum(dose[s, i, c, k, v, t] for c in g.centres_of[i]) if exists else 0

    @m.Constraint(m.scenarios, m.points, m.classes, m.vaccines, m.weeks)
    def count_one_dose(m: Model, s: str, i: str, k: str, v: str, t: int) -> Any:
        last = m.one_dose[s, i, k, v, t - 1] if t > 1 else g.one_dose.get((i, k, v), 0)
        return m.one_dose[s, i, k, v, t] == last + given(m.first, s, i, k, v, t) - given(m.second, s, i, k, v, t)

    @m.Constraint(m.scenarios, m.points, m.classes, m.vaccines, m.weeks)
    def count_two_doses(m: Model, s: str, i: str, k: str, v: str, t: int) -> Any:
        last = m.two_doses[s, i, k, v, t - 1] if t > 1 else g.two_doses.get((i, k, v), 0)
        return m.two_doses[s, i, k, v, t] == last + given(m.second, s, i, k, v, t)

    @m.Constraint(m.scenarios, m.points, m.classes, m.weeks)
    def count_unvaccinated(m: Model, s: str, i: str, k: str, t: int) -> Any:
        vaccinated = sum(m.one_dose[s, i, k, v, t] + m.two_doses[s, i, k, v, t] for v in m.vaccines)
        return m.unvaccinated[s, i, k, t] == g.population[i, k] - vaccinated

    @m.Constraint(m.scenarios, m.points, m.classes, m.weeks)
    def count_exposed(m: Model, s: str, i: str, k: str, t: int) -> Any:
        return m.exposed[s, i, k, t] == m.unvaccinated[s, i, k, t] + sum(
            (1 - g.effectiveness_first[s, v]) * m.one_dose[s, i, k, v, t]
            + (1 - g.effectiveness_second[s, v]) * m.two_doses[s, i, k, v, t]
            for v in m.vaccines
        )


def population_limits(m: Model) -> None:
    """(22): first doses never pass the people who are left to vaccinate."""
    g = m.given

    @m.Constraint(m.scenarios, m.points, m.classes)
    def population(m: Model, s: str, i: str, k: str) -> Any:
        before = sum(g.one_dose.get((i, k, v), 0) + g.two_doses.get((i, k, v), 0) for v in m.vaccines)
        return unless_empty(first_doses(m, s, i, k) <= max(0, g.population[i, k] - before))


def booster_limits(m: Model) -> None:
    """A booster is only for those who are due."""

    @m.Constraint(m.scenarios, list(dict.fromkeys((i, k) for i, _, k, _ in m.booster_routes)), m.weeks)
    def due(m: Model, s: str, i: str, k: str, t: int) -> Any:
        return boosters_given(m, s, i, k, [t]) <= boosters_coming(m, s, i, k, t)


def centre_capacity(m: Model) -> None:
    """(27): a centre gives at most λmax doses a week, and none if it is forced shut."""
    g = m.given

    @m.Constraint(m.scenarios, m.centres, m.weeks)
    def throughput(m: Model, s: str, c: str, t: int) -> Any:
        limit = 0 if g.forced[c] == "shut" else g.max_doses[s, c, t]
        return unless_empty(sum(doses_given(m, s, c, v, t) for v in m.vaccines) <= limit)

    priced(m, m.throughput, "centre_capacity", "site", "week")


FAMILIES = (second_doses, people_counts, population_limits, booster_limits, centre_capacity)
