"""Age bands: reading their titles, and choosing those that count every age once."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from vdn_pipeline.ingest.common.words import means, sex_of

OLDEST = 99
"""An open band such as 75+ is spread up to this age when a class boundary falls inside it."""
Band = tuple[int, int]
_RUN_TOGETHER = re.compile(r"(?i)age_?(?:(0)(4)|(5)(9)|(\d)(\d\d)|(\d\d)(\d\d))_(?=tot|male|fem)")


@lru_cache(maxsize=4096)
def parse_band(title: str) -> Band | None:
    """The ages of `0 à 4 ans`, `18-49`, `75+`, `65<`, `under 18`, `T_00_04`, `F_80Plus`, `AGE1824_TOT` or `Y_GE85`."""
    if len(title) > 60 or "%" in title or re.fullmatch(r"-?\d+([.,]\d+)?", title):
        return None
    title = _RUN_TOGETHER.sub(lambda found: "-".join(filter(None, found.groups())) + " ", title)
    title = re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", " ", title)
    if title.startswith("#"):  # in an HXL tag, the plus sign only parts the attributes
        title = title.replace("+", " ")
    numbers = [int(number) for number in re.findall(r"\d{1,4}", title)]
    words = [w for w in re.findall(r"[^\W\d_]+", title) if not means("age_filler", w) and not sex_of(w)]
    said = "".join(words)
    if not numbers or len(numbers) > 2 or max(numbers) > 130:
        return None
    if len(numbers) == 2:
        is_exclusive = "<" in title or (words and means("age_below", words[-1]) and not means("age_range", said))
        is_range = not said or means("age_range", said) or (is_exclusive and len(words) <= 2)
        low, high = numbers[0], numbers[1] - bool(is_exclusive)
        return (low, high) if is_range and low <= high else None
    (age,) = numbers
    signs = "".join(re.findall(r"[<>=≤≥+]|\d+", re.sub(r"\d+", "0", title)))
    if means("age_upwards", said) or (not said and signs in ("0+", "+0", ">0", ">=0", "≥0", "0<", "0≤", "0<=", "0>")):
        return age, max(age, OLDEST)
    if means("age_below", said) or (not said and signs == "<0"):
        return (0, age - 1) if age else None
    if (not said and signs in ("≤0", "<=0")) or re.fullmatch("(?i)(and|or)(under|less|younger)|upto|etmoins", said):
        return 0, age
    return None if said or signs != "0" else (age, age)


def parse_bands(labels: Iterable[str], *, bare: bool) -> dict[str, Band]:
    """The band of each label that has one. With `bare`, a number alone is a single year of age.

    The other bands settle whether `over 64` and `65<` include their own year, and whether a last `90` is open.
    """
    labels = list(dict.fromkeys(labels))
    years = {label: re.sub(r"\.0$", "", label) + " years" for label in labels if re.fullmatch(r"\d{1,3}(\.0)?", label)}
    parsed = {label: parse_band(years.get(label, label) if bare else label) for label in labels}
    bands = {label: band for label, band in parsed.items() if band}
    ends = {high for _, high in bands.values()}
    for label, (low, high) in bands.items():
        is_strict = re.search(r"(?i)>\s*\d|\d\s*<|(over|above|plus de|more than)\W*\d", label)
        if is_strict and low < high and low in ends:
            bands[label] = (low + 1, high)
        elif low == high == max(ends) and 80 <= low < OLDEST:
            bands[label] = (low, OLDEST)
    return bands


def tiling(bands: Collection[Band]) -> set[Band] | None:
    """The finest of these bands that run from 0 to an open one without gap or overlap, if any do."""
    chains: dict[int, list[Band]] = {0: []}
    for low, high in sorted(bands):
        if low in chains and len(chains[low]) + 1 > len(chains.get(high + 1, ())):
            chains[high + 1] = [*chains[low], (low, high)]
    whole = [chain for end, chain in chains.items() if end > OLDEST]
    finest = max(whole, key=len, default=None)
    return set(finest) if finest else None


def nested_tiling(bands: Collection[Band]) -> set[Band] | None:
    """The same, with any open bands that lie within its last, as 60+ does in 18+."""
    tiled = tiling(bands)
    return tiled and tiled | {band for band in bands if band[1] >= OLDEST and band[0] > max(tiled)[0]}


def band_name(low: int, high: int, last: bool = True) -> str:
    return f"{low}+" if high >= OLDEST and last else f"{low}-{high}"
