"""Harder forms of an instance: with a planner's limits, with firm weeks, with dear storage, or with dates."""

import argparse
from pathlib import Path

import pandas as pd

from vdn_pipeline import Instance, build_instance, load_case, read_instance
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.model.rules import in_force, without


def plain(instance: Instance) -> Instance:
    return instance


def unruled(instance: Instance) -> Instance:
    return without(instance, *in_force(instance))


def limits(instance: Instance) -> Instance:
    """Uptake of 70% to 88% by death rate, staff for 80% of each department's centres and for 70% of the country's,
    and a budget of €23 a head."""
    rank = instance["class_scenarios"].groupby("risk_class")["death_rate"].mean().rank() - 1
    uptake = instance["demand"].assign(share=lambda rows: 0.7 + 0.18 * rows["risk_class"].map(rank / rank.max()))
    weekly = (
        instance["site_weeks"]
        .query("scenario == @instance.scenarios[0]")
        .merge(instance["sites"])
        .dropna(subset="max_doses")
    )
    departments = (
        weekly.groupby(["parent", "week"], as_index=False)["max_doses"].sum().rename(columns={"parent": "site"})
    )
    (national,) = instance["sites"].query("kind == 'national'")["site"]
    country = departments.groupby("week", as_index=False)["max_doses"].sum().assign(site=national)
    staff = pd.concat([departments.eval("max_doses = 0.8 * max_doses"), country.eval("max_doses = 0.7 * max_doses")])
    scenarios = instance["scenarios"].assign(budget=23 * instance["demand"]["population"].sum())
    return instance.replace({"uptake": uptake, "staff": staff, "scenarios": scenarios})


def stocked(instance: Instance) -> Instance:
    """Every site opens with 30% of its smallest level."""
    sites = instance["site_vaccines"].merge(instance["site_levels"].query("level == 1"))
    return instance.replace({"site_vaccines": sites.assign(initial_stock=(0.3 * sites["capacity"]).round())})


def firm(instance: Instance) -> Instance:
    """`stocked`, with four firm weeks and packs of 10."""
    return stocked(instance).replace({"vaccines": instance["vaccines"].assign(pack_doses=10)}, firm_weeks=4)


def dear(instance: Instance) -> Instance:
    """Ten times the fixed costs, half the supply, 0.4 of the infections, and regret limits of 0.1."""
    return instance.replace(
        {
            "site_levels": instance["site_levels"].eval("fixed_cost = 10 * fixed_cost"),
            "offers": instance["offers"].eval("order_cost = 10 * order_cost"),
            "supply": instance["supply"].eval("max_order = max_order / 2"),
            "class_scenarios": instance["class_scenarios"].eval("infection_rate = 0.4 * infection_rate"),
            "scenarios": instance["scenarios"].assign(regret_limit=0.1),
        }
    )


def dated(instance: Instance) -> Instance:
    """France with a shelf life on Janssen, Pfizer thawed at the centres, a week's transit to every eighth department,
    and a million donated doses that last three weeks."""
    vaccines, held, lanes = (instance[name] for name in ("vaccines", "site_vaccines", "lanes"))
    sites = dict(list(instance["sites"].groupby("kind")["site"]))
    vaccines.loc[vaccines["vaccine"] == "janssen", "shelf_weeks"] = 8
    held.loc[(held["vaccine"] == "pfizer") & held["site"].isin(sites["centre"]), "keep_weeks"] = 1
    lanes.loc[lanes["destination"].isin(sites["department"][::8]), "transit_weeks"] = 1
    lots = sites["national"].to_frame().assign(vaccine="astrazeneca", week=4, use_by=6, doses=1e6)
    return instance.replace({"vaccines": vaccines, "site_vaccines": held, "lanes": lanes, "lots": lots})


def main() -> None:
    variants = {variant.__name__: variant for variant in (plain, unruled, limits, stocked, firm, dear, dated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variant", choices=variants)
    parser.add_argument("source", help="a case, such as france, or an instance folder")
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    is_folder = Path(args.source, "settings.json").exists()
    source = read_instance(args.source) if is_folder else build_instance(load_case(args.source))
    write_instance(variants[args.variant](source), args.folder)


if __name__ == "__main__":
    main()
