"""Seeded instances several times the size of the bundled France, in two shapes.

`wide` sets copies of France under one national warehouse, each with its own random populations, contacts, losses
and centre capacities, and multiplies the supply. `dense` keeps the 96 departments and their people, and multiplies
the points and the centres, which share the same vaccination capacity and can each serve many more points.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline import Instance, build_instance, load_case
from vdn_pipeline.model.instance import write_instance

PLACES = ("site", "parent", "origin", "destination", "point", "centre")
VARIED = {"demand": "population", "contacts": "contacts", "site_vaccines": "loss_rate", "site_weeks": "max_doses"}


def wide(times: int, seed: int) -> Instance:
    france, rng = build_instance(load_case("france")), np.random.default_rng(seed)
    (national,) = france["sites"].query("kind == 'national'")["site"]
    tables = {"gazetteer": france["gazetteer"].iloc[:0]}  # a real place would lie in every copy
    for name, table in france.tables.items():
        places = [column for column in PLACES if column in table]
        if not places or table.empty or name in tables:
            continue
        copies = []
        for number in range(times):
            renamed = {c: table[c].where(table[c].isin([national, ""]), table[c] + f"~{number}") for c in places}
            copy = table.assign(**renamed)
            if name in VARIED:
                place, names = pd.factorize(copy[places[0]])
                copy[VARIED[name]] *= rng.uniform(0.8, 1.2, len(names))[place]
            copies.append(copy[copy["site"] != national] if number and "site" in copy else copy)
        tables[name] = pd.concat(copies, ignore_index=True)
    levels = tables["site_levels"]
    levels.loc[levels["site"] == national, ["capacity", "fixed_cost"]] *= times
    supply = france["supply"]
    return france.replace(tables=tables | {"supply": supply.assign(max_order=supply["max_order"] * times)})


def dense(times: int, seed: int) -> Instance:
    sizes = [f"network.demand_points={300 * times}", f"centres.count={500 * times}", f"seed={seed}"]
    instance = build_instance(load_case("france", sizes))
    weeks, levels, sites = instance["site_weeks"], instance["site_levels"].copy(), instance["sites"]
    levels.loc[levels["site"].isin(sites.query("kind == 'centre'")["site"]), ["capacity", "fixed_cost"]] /= times
    return instance.replace(
        tables={"site_weeks": weeks.assign(max_doses=weeks["max_doses"] / times), "site_levels": levels}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shape", choices=("wide", "dense"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--times", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    write_instance({"wide": wide, "dense": dense}[args.shape](args.times, args.seed), args.folder)


if __name__ == "__main__":
    main()
