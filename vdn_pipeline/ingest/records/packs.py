"""Figures that count vials or packs, and not doses."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.files.values import parse_numbers
from vdn_pipeline.ingest.records.measures import Measure
from vdn_pipeline.ingest.records.vocabulary import says, words_of


def doses_in_each(header: Header, cells: pd.DataFrame, measure: Measure) -> tuple[np.ndarray | None, str]:
    """What to multiply each row's figure by, if anything, and a note that says so."""
    at, source = header.positions, header.sheet.source
    if measure.position in header.factors:
        return None, ""
    says_doses = bool({"dose", "doses", "people"} & set(words_of(measure.title).split()))
    in_packs = np.full(len(cells), measure.meaning.in_packs and not says_doses)
    units: set[str] = set()
    if "unit" in at and not says_doses:
        unit = cells[at["unit"]]
        units = {cell for cell in unit.unique() if says("packs", cell)}
        in_doses = unit.isin([cell for cell in unit.unique() if words_of(cell) in ("dose", "doses")]).to_numpy()
        in_packs = (in_packs | unit.isin(units).to_numpy() | ("doses_per_unit" in at)) & ~in_doses
    elif "doses_per_unit" in at and not says_doses:
        in_packs[:] = True
    if not in_packs.any():
        return None, ""
    size = header.title("doses_per_unit")
    named = {word[:3] for text in (measure.title, *units) for word in words_of(text).split() if says("packs", word)}
    of_size = {word[:3] for word in words_of(size).split() if says("packs", word)} - {"uni"}
    if not size or (of_size and named - {"uni"} - of_size):
        raise InputError(
            f"{header.sheet.label}, row {cells.index[in_packs][0]}: {measure.title!r} counts vials or packs, and no "
            f"column gives the doses in each. With {source.naming('columns')}, name the title, a star, and the column "
            "or the number to multiply it by. Name a vaccine in place of `doses` where their sizes differ."
        )
    sizes = cells[at["doses_per_unit"]]
    each = parse_numbers(pd.Series(sizes.cat.categories, dtype="str"), whole=True)[0].to_numpy()[sizes.array.codes]
    if len(wrong := sizes[in_packs & ~(each >= 1)].drop_duplicates().astype("str")):
        raise InputError(
            *describe(header.sheet.label, size, wrong, pd.Series("is no number of doses. Correct it", wrong.index))
        )
    return np.where(in_packs, each, 1), f"{measure.title!r} counts vials or packs, so it is multiplied by {size!r}."
