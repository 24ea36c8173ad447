"""An instance's settings: what settings.json holds, and a case sets at its top level."""

from dataclasses import dataclass

from vdn_pipeline.base.setting import declare, declared

MAX_WEEKS = 520
EURO = "EUR"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstanceSettings:
    weeks: int = declare("Length of the plan.", int, low=1, high=MAX_WEEKS)
    variability_weight: float = declare(
        "Weight ω of the spread between scenarios. Above 0.5 it comes with a warning.",
        float,
        low=0,
        high=1000,
        in_cost=False,
    )
    equity_floor: float = declare(
        "Each department gets at least this much of its fair share of first doses.", float, 0.0, low=0, high=1
    )
    weekly_floor: float = declare(
        "By every week, each department has had this much of its share of the first doses, going by the willing who "
        "still wait, as far as it can deliver them. A case or an advance turns it into min_shares.",
        float,
        0.0,
        low=0,
        high=1,
        since=3,
        label=True,
    )
    firm_weeks: int = declare(
        "The first weeks, whose orders, shipments and vaccinations are the same in every scenario.",
        int,
        0,
        low=0,
        high=MAX_WEEKS,
        since=2,
        in_cost=False,
    )
    booster_after_weeks: int | None = declare(
        "Weeks after a course or a booster from which a booster is due. Absent means no boosters.",
        int,
        None,
        low=1,
        high=MAX_WEEKS,
        since=3,
    )
    start_date: str | None = declare(
        "First day of the campaign's week 1, as 2021-01-04. Results then show dates, and files may give them.",
        str,
        None,
        label=True,
        is_date=True,
    )
    weeks_done: int = declare(
        "Weeks of the campaign before the plan's first. `vdn advance` sets it.",
        int,
        0,
        low=0,
        high=MAX_WEEKS,
        label=True,
    )
    horizon: str = declare(
        "`fixed` ends the campaign after `weeks`. With `rolling`, every plan covers `weeks` from the present.",
        str,
        "fixed",
        choices=("fixed", "rolling"),
        since=3,
        label=True,
    )
    weekly_budget: float | None = declare(
        "Money that each week gone or planned adds, in place of a budget. What is not spent carries over.",
        float,
        None,
        low=0,
        high=1e12,
        since=3,
        label=True,
    )
    currency: str = declare(
        "The code or sign of the money that all amounts are in, where the docs and column names say euros. "
        "Nothing is converted.",
        str,
        EURO,
        label=True,
        is_currency=True,
    )


@dataclass(frozen=True, kw_only=True)
class EpidemicSettings:
    """`epidemic` in settings.json."""

    latent_days: float = declare("Mean days from infection to being infectious.", float, low=1, high=365)
    infectious_days: float = declare("Mean days of being infectious.", float, low=1, high=365)
    outside_share: float = declare(
        "Share of a person's contacts that are with the whole country.", float, low=0, high=1
    )
    tail_weeks: int = declare(
        "Weeks simulated past the horizon, without which the last doses would be worth nothing.",
        int,
        low=0,
        high=MAX_WEEKS,
    )
    admission_delay_weeks: int = declare(
        "Weeks from infection to admission, for comparing with observed figures.", int, 2, low=0, high=52
    )
    death_delay_weeks: int = declare(
        "Weeks from infection to death, for comparing with observed figures.", int, 3, low=0, high=52
    )
    immunity_days: float | None = declare(
        "Mean days for which an infection protects. Absent is for ever.", float, None, low=1, high=1e6, since=3
    )


INSTANCE_SETTINGS = declared(InstanceSettings)
EPIDEMIC_SETTINGS = declared(EpidemicSettings)
