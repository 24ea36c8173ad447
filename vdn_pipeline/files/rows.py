"""Which rows under a header are data: not notes, and not left out by `where` or by a known layout."""

import math
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import fits, lengths
from vdn_pipeline.files.columns import fitting
from vdn_pipeline.files.layout import Layout, Rule
from vdn_pipeline.files.names import fold, nearest, some
from vdn_pipeline.files.sheets import Sheet
from vdn_pipeline.files.titles import Titles
from vdn_pipeline.files.values import parse_numbers

LeftOut = dict[str, pd.Index]
TOTAL = "a total of other rows"
_MARKED = (
    r"(?i)^[(\[]?(?:sources?|notes?|n\.?b\.?|champ|lecture|remarques?|fuentes?|fontes?|notas?|quellen?|источник)"
    r"(?: ?[0-9]{1,2})?[ \t\n\f\r]*:|^(?:\*+|©|#|\([0-9]\)) ?[^0-9 ]+ [^ ]"
)
_is_sentence = re.compile(r"[^\W\d]{2}\W+[^\W\d]|^\W*[^\W\d]{2,}\s*[:：]|^(?i:sources?|notes?)$").search


def find_notes(rows: pd.DataFrame, loose: bool) -> pd.Index:
    """A note begins like `Source:`, or is a sentence alone on its row. Below the table, it ends the data."""
    if rows.empty:
        return rows.index
    count = (lengths(rows) > 0).sum(axis=1)
    usual, is_last = np.median(count), np.arange(len(rows)) == len(rows) - 1
    marked = fits(rows[0], _MARKED, anywhere=True) & ((count < usual) | (count == 1) | is_last)
    if not ((count == 1).any() or marked.any()):
        return rows.index[:0]
    lone = rows[count == 1]
    words = pd.Series(["".join(row) for row in lone.to_numpy()], lone.index, dtype=object)
    marked |= words.astype("str").str.contains(_MARKED).reindex(rows.index, fill_value=False).to_numpy()
    sentence = words[words.map(_is_sentence).notna()]
    after_gap = ~(sentence.index - 1).isin(rows.index)
    is_long = sentence.map(lambda cell: len(cell.split()) > 4 or ":" in cell).to_numpy(dtype=bool)
    anywhere = loose and usual >= 3
    notes = rows.index[marked].union(sentence.index[after_gap | is_long | anywhere])
    full = rows.index[count > (2 if usual >= 5 else 1)].difference(notes)
    if full.empty:
        return rows.index[marked]
    ending = notes[notes > full[-1]]
    among = notes if loose else notes[:0]
    return among.union(rows.index[rows.index >= ending[0]]) if len(ending) else among


def select_rows(
    sheet: Sheet, titles: Titles, positions: Mapping[str, int], layout: Layout | None, body: pd.DataFrame
) -> tuple[pd.DataFrame, LeftOut]:
    """The rows that the options and then the layout keep. An option on a column replaces the layout's rule for it."""
    left_out: LeftOut = {}
    steered = set()
    conditions = [(*item, True) for item in sheet.source.where.items()]
    for title, values, keeps in conditions + [(*item, False) for item in sheet.source.without.items()]:
        n = titles.find(title)
        n = positions[title] if n is None else n
        steered.add(n)
        hits = _equals(body[n], values, sheet.source.decimal)
        wanted = " or ".join(map(repr, values))
        if len(body) and not (hits == keeps).any():
            seen = body[n].unique().tolist()
            raise InputError(
                f"{sheet.label}: no row is left once {title} must {'' if keeps else 'not '}be {wanted}."
                f"{nearest(values[0], seen[:2000]) if keeps else ''} Choose from {some(map(repr, seen), 12)}."
            )
        left_out[f"{title} is {'not ' if keeps else ''}{wanted}, as asked"] = body.index[hits != keeps]
        body = body[hits == keeps]
    for rule in layout.rows if layout else ():
        found = fitting(rule.title, titles.keys)
        if found and found[0] not in steered:
            kept = _kept_by(rule, sheet, titles.shown[found[0]], body[found[0]])
            left_out[rule.reason] = body.index[~kept].union(left_out.get(rule.reason, body.index[:0]))
            body = body[kept]
    return body, {reason: rows for reason, rows in left_out.items() if len(rows)}


def closing_total(body: pd.DataFrame) -> pd.Index:
    """The last row, if it begins with `Total` and is the sum of some column."""
    if len(body) > 2 and re.fullmatch(r"(?i)(grand )?(totals?|totaux|sum):?", body.iloc[-1, 0]):
        for _, cells in body.items():
            numbers = parse_numbers(cells, mark=".")[0]
            if numbers.iloc[-1] and math.isclose(numbers.iloc[-1], numbers.iloc[:-1].sum()):
                return body.index[-1:]
    return body.index[:0]


def _equals(cells: pd.Series, values: list[str], decimal: str | None) -> pd.Series:
    """Numbers are compared as numbers, so that 50 is 050 and 50.0, and text whatever its letter case."""
    distinct = pd.Series(cells.unique(), dtype="str")
    wanted = pd.Series(values, dtype="str").str.strip()
    hits = distinct.str.casefold().isin(wanted.str.casefold())
    if (numbers := parse_numbers(wanted, mark=".")[0].dropna()).size:
        found = parse_numbers(distinct, whole=bool((numbers % 1 == 0).all()), mark=".", told=decimal)[0]
        hits |= found.isin(numbers[numbers.abs() < 2**53])
    if not hits.any():
        hits = distinct.map(fold).isin({fold(value) for value in wanted if not re.search(r"\d", value)} - {""})
    return cells.isin(distinct[hits])


def _kept_by(rule: Rule, sheet: Sheet, title: str, cells: pd.Series) -> pd.Series:
    values = cells.value_counts().index.tolist()
    if not rule.keep and len(values) > 1:
        advice = sheet.source.advice("To take the commonest", "where", {title: values[0]})
        raise InputError(f"{sheet.label}: {rule.reason} ({some(values)}). Keep the rows of one.{advice}")
    for pattern in rule.keep:
        if kept := [value for value in values if re.fullmatch(pattern, value, re.IGNORECASE)]:
            return cells.isin(kept)
    return pd.Series(True, cells.index)
