"""What the words in a cell mean, by the lists in `known/words.yaml`."""

import re
from functools import cache, lru_cache
from pathlib import Path

import pandas as pd
import yaml

from vdn_pipeline.base.frames import fits
from vdn_pipeline.files.names import fold

_NO_LETTER = re.compile("[^a-z]+")


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    lists = yaml.safe_load((Path(__file__).parents[1] / "known" / "words.yaml").read_text(encoding="utf-8"))
    return {meaning: re.compile(words.replace(" ", "")) for meaning, words in lists.items()}


def means(meaning: str, text: str) -> bool:
    return bool(_patterns()[meaning].fullmatch(fold(text)))


def is_total_word(text: str) -> bool:
    """`Total`, `All ages`, `Both sexes`."""
    return any(means(meaning, text) for meaning in ("total", "everything", "both"))


@lru_cache(maxsize=4096)
def sex_of(label: str) -> str | None:
    """`both`, `men`, `women`, or None for any other word."""
    return "both" if is_total_word(label) else next((sex for sex in ("men", "women") if means(sex, label)), None)


def sex_within(title: str, shortest: int = 3) -> str | None:
    """The sex that a longer title names, such as `MYE2 - Males`. `Total` beside one sex is that sex's total."""
    sexes = {sex_of(word) for word in re.findall(rf"[^\W\d_]{{{shortest},}}", title)} - {None}
    one = sexes - {"both"}
    return one.pop() if len(one) == 1 else "both" if sexes else None


def is_total(labels: pd.DataFrame) -> pd.Series:
    """Rows that call themselves a total: `Total`, `Total North`, `North total`, `All districts`."""
    rough = f".*({_patterns()['total'].pattern}).*|{_patterns()['everything'].pattern}"
    cells = [cell for cell in pd.unique(labels.to_numpy(object).ravel()).tolist() if isinstance(cell, str)]
    letters = pd.Series([_NO_LETTER.sub("", cell.lower()) for cell in cells], dtype="str")
    suspects = (
        cell for cell, is_like in zip(cells, fits(letters, rough), strict=True) if is_like or not cell.isascii()
    )
    totals = list(filter(_says_total, suspects))
    return labels.isin(totals).any(axis=1) if totals else pd.Series(False, labels.index)


def _says_total(cell: str) -> bool:
    words = cell.split()
    edges = any(means("total", word) for word in (*words[:1], *words[1:][-1:]))
    return edges or means("total", cell) or (len(cell) > 2 and cell.lower() != "tot" and means("everything", cell))


def year_in(*texts: str) -> int | None:
    """The latest year named in the first of the texts that names any."""
    years = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", item) for item in texts)
    return next((int(max(found)) for found in years if found), None)
