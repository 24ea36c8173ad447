"""Matching identifiers between files, whatever their letter case and leading zeros."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

import pandas as pd

from vdn_pipeline.base.columns import each_distinct
from vdn_pipeline.files.header import KEY_MARK
from vdn_pipeline.files.names import fold

_JOINED_CODE = re.compile(rf"\d+({KEY_MARK}\d+)+")


def _loose(identifier: str) -> str:
    plain = unicodedata.normalize("NFKC", identifier).casefold().rstrip(".") or identifier
    return KEY_MARK.join(part.lstrip("0") or part[:1] for part in plain.split(KEY_MARK))


def _run_together(identifier: str) -> str:
    """A key joined from 01 and 001 is written 01001 in other files."""
    return _loose(identifier.replace(KEY_MARK, "") if _JOINED_CODE.fullmatch(identifier) else identifier)


def _by(key: Callable[[str], str], strays: set[str], listed: set[str]) -> dict[str, str]:
    keys = {name: key(name) for name in listed} if strays else {}
    counts = Counter(keys.values())
    spellings = {loose: name for name, loose in keys.items() if counts[loose] == 1}
    return {cell: spellings[key(cell)] for cell in strays if key(cell) in spellings}


def respell(cells: pd.Series, known: Iterable[str]) -> pd.Series:
    """Identifiers as `known` spells them, where they differ from just one in letter case or leading zeros."""
    found = spellings(cells.unique().tolist(), known.tolist() if hasattr(known, "tolist") else known)
    return cells.map(found).astype("str").fillna(cells) if found else cells


def spellings(cells: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The same, for those that are spelt otherwise."""
    strays = set(cells) - (listed := set(known))
    if not strays:
        return {}
    found = _by(_loose, strays, listed)
    whole = {cell for cell in strays - set(found) if cell.isdecimal()}
    found |= _by(_run_together, whole, listed)
    joined = set(filter(_JOINED_CODE.fullmatch, strays - set(found)))
    return found | _by(_run_together, joined, set(filter(str.isdecimal, listed)))


def one_spelling(cells: pd.Series) -> pd.Series:
    """Identifiers that differ only in letter case or leading zeros, all spelt as the commonest of them."""
    commonest = {_loose(name): name for name, _ in reversed(Counter(cells.tolist()).most_common())}
    return respell(cells, commonest.values())


def qualified(names: pd.Series, within: pd.Series) -> pd.Series:
    """Names that occur within several areas, as `area/name`. The others stay as they are."""
    if names.is_unique:
        return names
    pairs = pd.DataFrame({"name": names, "within": within})[(names != "") & (within != "")].drop_duplicates()
    shared = names.isin(pairs.loc[pairs.duplicated("name"), "name"])
    return names.mask(shared, within + KEY_MARK + names) if shared.any() else names


def folded(cells: pd.Series) -> pd.Series:
    return each_distinct(cells, fold)
