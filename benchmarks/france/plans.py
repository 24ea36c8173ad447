"""Our plan for the real deliveries, uptake, age limits and pace. Each is verified by the replay before it counts."""

import pandas as pd

from benchmarks.backtest.case import SCENARIO, WEEKS, real_supply, supply_tables
from benchmarks.backtest.record import OLDER, RESTRICTED
from benchmarks.france.history import HINDSIGHT, History, played
from vdn_pipeline import Instance, Plan, solve
from vdn_pipeline.campaign.advance import advance

EVERY = 4


def _planned(instance: Instance) -> Plan:
    return solve(instance, objective="epidemic", workers=1).plan


def at_real_pace(history: History, instance: Instance) -> Instance:
    """No class comes faster than in its fastest week of the real campaign, as a share of its willing who waited."""
    first = history.record.doses.query("dose == 1").groupby(["week", "risk_class"])["people"].sum().unstack()
    willing = instance["demand"].merge(instance["uptake"]).eval("n = population * share").groupby("risk_class")["n"]
    fastest = (first / (willing.sum() - first.cumsum() + first)).loc[:WEEKS].max()
    classes = instance["risk_classes"]
    return instance.replace({"risk_classes": classes.assign(pace=classes["risk_class"].map(fastest))})


def with_hindsight(history: History, *, is_paced: bool = True) -> pd.DataFrame:
    instance = history.fit(HINDSIGHT).instance
    return _planned(at_real_pace(history, instance) if is_paced else instance)["vaccinations"]


def with_real_refusals(history: History) -> pd.DataFrame:
    """With hindsight, but no more of the restricted vaccines, nor of the older people, than really came by the end."""
    instance, real = (
        at_real_pace(history, history.fit(HINDSIGHT).instance),
        history.record.doses.query("week <= @WEEKS"),
    )
    deliveries, pace = real_supply(history.record)
    for vaccine, used in real[real["vaccine"].isin(RESTRICTED)].groupby("vaccine")["people"].sum().items():
        usable = deliveries[vaccine].cumsum().clip(upper=used)
        deliveries[vaccine] = usable - usable.shift(fill_value=0)
    people, uptake = instance["demand"].groupby("risk_class")["population"].sum(), instance["uptake"]
    came = (real.query("dose == 1").groupby("risk_class")["people"].sum() / people)[OLDER]
    uptake["share"] = uptake["risk_class"].map(came).fillna(uptake["share"])
    return _planned(instance.replace({"uptake": uptake, **supply_tables(deliveries, pace)}))["vaccinations"]


def replanned(history: History) -> pd.DataFrame:
    """Every four weeks: fit to what is known, plan to the end, and carry out four weeks."""
    deliveries, pace = real_supply(history.record)
    instance, given = at_real_pace(history, history.fit(0).instance), list[pd.DataFrame]()
    for done in range(0, WEEKS, EVERY):
        fitted = history.fit(done).instance
        tables = supply_tables(_foreseen(deliveries, done), _foreseen(pace, done))
        tables |= {name: fitted[name] for name in ("severity", "severity_points")}
        for name in ("transmission", "severity_weeks"):
            later = fitted[name][fitted[name]["week"] > done]
            tables[name] = later.assign(week=later["week"] - done)
        if done:
            so_far = played(fitted, pd.concat(given, ignore_index=True), done)
            state = {"immune_share": 1 - so_far.escaped[-1], "latent": so_far.latent, "infectious": so_far.infectious}
            tables["outbreak"] = fitted["outbreak"].assign(**{name: values.ravel() for name, values in state.items()})
        instance = instance.replace(tables)
        plan = _planned(instance)
        firm = plan["vaccinations"].query("week <= @EVERY")
        given.append(firm.assign(week=firm["week"] + done))
        if instance.weeks > EVERY:
            instance = advance(instance, plan, SCENARIO, EVERY).instance
    return pd.concat(given, ignore_index=True)


def _foreseen(weekly: pd.DataFrame | pd.Series, done: int) -> pd.DataFrame | pd.Series:
    """The weeks after `done`, numbered from 1. The next four are as announced, and the later ones at their mean."""
    announced = weekly.iloc[done : done + EVERY].set_axis(range(1, min(EVERY, WEEKS - done) + 1))
    return announced.reindex(range(1, WEEKS - done + 1)).fillna(announced.mean())
