"""The risk classes or age bands in a file of admissions, and the share of each class that they count."""

from itertools import pairwise

import numpy as np
import pandas as pd

from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.areas import by_id, resolve
from vdn_pipeline.ingest.common.bands import OLDEST, Band, parse_bands, tiling
from vdn_pipeline.ingest.common.words import is_total_word, means
from vdn_pipeline.ingest.records.rows import Rows
from vdn_pipeline.model.instance import Instance


def class_shares(rows: Rows, instance: Instance) -> pd.DataFrame:
    """[label, class]. Rows for all ages and rows by age count the same people, so only one kind is kept."""
    classes = instance["risk_classes"]
    ids, cells = classes["risk_class"], rows.table["risk_class"]
    cells = resolve(cells, by_id(ids, classes["name"])).fillna(cells)
    is_all = cells.isin([cell for cell in cells.unique() if cell not in set(ids) and (not cell or is_total_word(cell))])
    rows.table = rows.table.assign(risk_class=cells.mask(is_all, ""))
    reach = rows.table.groupby(is_all).apply(lambda part: len(part.drop_duplicates(["area", "week", "day"])))
    # A blank beside the classes is more often people of unknown age than their total.
    totals, parts = (rows.table.loc[which, rows.amount].sum() for which in (is_all, ~is_all))
    if is_all.all() or (is_all.any() and totals >= 0.9 * parts and reach[True] >= reach[False]):
        rows.set_aside(~is_all, "are by age or class beside rows for all ages")
        return pd.DataFrame(1.0, [""], ids)
    rows.set_aside(is_all, "name no one age or class")

    labels = rows.table["risk_class"].unique().tolist()
    shares = pd.DataFrame(np.equal.outer(np.array(labels), ids.to_numpy(str)), labels, ids, float)
    others = [label for label in labels if label not in set(ids) and not means("unknown", label)]
    if not others:
        return shares
    bands = parse_bands([label for label in labels if not means("unknown", label)], bare=True)
    fault = f"is neither an age band nor a risk class. Write it like 60-69 or 80+, or choose among {some(ids)}"
    rows.refuse("risk_class", rows.table["risk_class"].isin(set(others) - set(bands)), fault)
    if rows.problems:
        return shares
    ordered = sorted(bands, key=lambda label: bands[label])
    for younger, older in pairwise(ordered):
        if bands[older][0] <= bands[younger][1]:
            fault = f"overlaps {younger!r}, so some people would count twice. Keep one set of age bands"
            rows.refuse("risk_class", rows.table["risk_class"].eq(older).cumsum().eq(1) & cells.eq(older), fault)
    ages = _class_ages(classes)
    if ages is None and not tiling(bands.values()):
        rows.problems.append(
            f"{rows.label}: the age bands ({some(ordered)}) leave out some ages, and the risk classes are not named "
            "by age. Give every age, or the column risk_class."
        )
    for label, band in bands.items():
        shares.loc[label] = [_overlap(band, own) for own in ages] if ages else 1 / len(bands)
    return shares


def _class_ages(classes: pd.DataFrame) -> list[Band] | None:
    """The ages of every class, if their identifiers or their names give them."""
    for column in ("risk_class", "name"):
        if len(bands := parse_bands(classes[column], bare=False)) == len(classes):
            return list(bands.values())
    return None


def _overlap(band: Band, own: Band) -> float:
    """The share of a class's years of age that lie in a band."""
    end = min(own[1], max(own[0], OLDEST))
    return max(0, min(band[1], end) - max(band[0], own[0]) + 1) / (end - own[0] + 1)
