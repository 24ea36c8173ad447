"""The share of each risk class that an age band in a file of records counts."""

from itertools import pairwise

import numpy as np
import pandas as pd

from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.age_profile import AGES, class_profiles, within
from vdn_pipeline.ingest.common.bands import OLDEST, Band, parse_bands, tiling
from vdn_pipeline.ingest.records.rows import REST, Rows
from vdn_pipeline.model.instance import Instance

_ADULTS = (18, OLDEST)


def class_people(instance: Instance) -> pd.Series:
    people = instance["demand"].groupby("risk_class")["population"].sum()
    return people.reindex(instance["risk_classes"]["risk_class"], fill_value=0.0)


def bands_among(labels: list[str], instance: Instance) -> dict[str, Band]:
    """Numbers alone are single years of age only if there are many, since a few are more likely codes."""
    ids = set(instance["risk_classes"]["risk_class"])
    bands = parse_bands(labels, bare=sum(label.isdecimal() for label in labels) > 20)
    return {label: band for label, band in bands.items() if label not in ids}


def set_aside_wider_bands(rows: Rows, instance: Instance) -> None:
    """A band that finer ones fill counts their people again. Any other overlap is refused."""
    cells = rows.table["risk_class"]
    labels = cells.unique().tolist()
    bands = parse_bands(labels, bare=False) | bands_among(labels, instance)
    wider = []
    for label, (low, high) in bands.items():
        finer = [band for band in bands.values() if band != (low, high) and low <= band[0] and band[1] <= high]
        around = [*[(0, low - 1)] * (low > 0), *[(high + 1, OLDEST)] * (high < OLDEST)]
        if finer and tiling([*finer, *around]):
            wider.append(label)
    rows.set_aside(cells.isin(wider), f"are of bands that finer ones count already ({some(wider)})")
    ordered = sorted(set(bands) - set(wider), key=lambda label: (bands[label], label))
    for younger, older in pairwise(ordered):
        if bands[older][0] <= bands[younger][1] and bands[older] != bands[younger]:
            # A ministry may change its bands, so only those of one day can count anyone twice.
            days = [
                set(rows.table.loc[rows.table["risk_class"] == label, "first"].unique()) for label in (younger, older)
            ]
            fault = f"overlaps {younger!r}, so some people would count twice. Keep one set of age bands"
            rows.refuse("risk_class", (rows.table["risk_class"] == older) & bool(days[0] & days[1]), fault)


def class_shares(rows: Rows, instance: Instance) -> pd.DataFrame:
    """[label, class]. A row that states no class counts everyone."""
    ids, labels = instance["risk_classes"]["risk_class"], rows.table["risk_class"].unique().tolist()
    shares = pd.DataFrame(np.equal.outer(np.array(labels, str), ids.to_numpy(str)), labels, ids, float)
    if bands := bands_among(labels, instance):
        ages = _class_ages(instance)
        if ages is None:
            rows.note(
                "the risk classes have no ages, so the age bands are added up. Give the classes a min_age.", warn=True
            )
            if rows.unit != "doses" and not tiling(bands.values()):
                rows.problems.append(
                    f"{rows.label}: the age bands ({some(bands)}) leave out some ages, and the risk classes have none. "
                    "Give every age, or give the classes a min_age."
                )
        for label, band in bands.items():
            shares.loc[label] = 1.0 if ages is None else (ages @ within(band)).round(12)
        rows.facts["has_ages"] = ages is not None
    if REST in labels:
        shares.loc[REST] = (1 - shares.sum()).clip(lower=0).round(9)
    if "" in labels:
        shares.loc[""] = 1.0
    return shares


def _class_ages(instance: Instance) -> np.ndarray | None:
    """[class, age], as the instance has it, or else by the classes' names. A class with none has the adults' ages that
    the others leave, or all of them."""
    classes, stored = instance["risk_classes"].set_index("risk_class"), instance["class_ages"]
    ages = (
        stored.pivot(index="risk_class", columns="age", values="share").reindex(classes.index, columns=AGES).fillna(0)
    )
    spelt = {own: found for own, name in classes["name"].items() if (found := parse_bands([own, name], bare=False))}
    named = {own: next(iter(found.values())) for own, found in spelt.items() if not ages.loc[own].any()}
    for own, profile in class_profiles(named, class_people(instance).to_dict()).items():
        ages.loc[own] = profile
    if not ages.any(axis=None):
        return None
    free = ~ages.any().to_numpy()
    usual = next(years for years in (free & within(_ADULTS), free, within(_ADULTS)) if years.any())
    ages.loc[~ages.any(axis=1)] = usual / usual.sum()
    return ages.div(ages.sum(axis=1), axis=0).to_numpy()
