"""Files with one column of values, whose data element or indicator says what each row counts. DHIS2's are such."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import groups
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.coded import coded
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import RECORDS
from vdn_pipeline.ingest.records.rows import Rows
from vdn_pipeline.ingest.records.vocabulary import Meaning, Vocabulary, blank_or_total

CODES = ("element", "category", "attribute")
SPANS = ("", "running", "rolling", "average", "longer")
_DEFAULT_COMBO = "HllvX50cXC0"


def read_elements(rows: Rows, vocabulary: Vocabulary) -> None:
    """Keep the rows that count this kind of record, and label them with what their codes stand for."""
    if "element" in rows.table and len(rows.table):
        _choose(rows, vocabulary)
    for column in (column for column in CODES if column in rows.table):
        cells = rows.table[column] = rows.table[column].cat.remove_unused_categories()
        meanings = {code: _meaning(code, vocabulary) for code in cells.cat.categories}
        for key in (key for key in ("vaccine", "risk_class", "dose") if key in rows.table):
            if any(labels := [getattr(meaning, key) for meaning in meanings.values()]):
                _refuse_gaps(rows, vocabulary, column, key, meanings)
                said = pd.Series(coded(labels, cells.array.codes), cells.index).astype("str")
                rows.table[key] = said.where(said != "", rows.table[key].astype("str")).astype("category")
        spans = np.array([SPANS.index(meaning.span) for meaning in meanings.values()], np.int8)
        rows.table["span"] = np.maximum(rows.table["span"], spans[cells.array.codes])
        if column != "element" and len(unread := [c for c, m in meanings.items() if not m.labels]) == len(meanings) > 1:
            rows.note(
                f"the codes {_shown(unread, vocabulary)} are added up. If they stand for vaccines or classes, say so "
                f"with {rows.source.naming('values')}.",
                warn=True,
            )
        packed = [code for code, meaning in meanings.items() if meaning.in_packs]
        _check_packs(rows, packed, vocabulary, column)


def _meaning(code: str, vocabulary: Vocabulary) -> Meaning:
    """By its name, with the user's meanings laid over that."""
    name = " ".join(
        vocabulary.names.get(part, part) for part in ([code] if code in vocabulary.names else code.split("."))
    )
    is_identifier = all(len(word) == 11 and word.isalnum() and not word.islower() for word in name.split())
    meaning = Meaning(rest=name) if is_identifier else vocabulary.parse(name)
    for told in vocabulary.told(code):
        said = vocabulary.parse(told)
        meaning = replace(meaning, **said.labels, nouns=frozenset({told}) if told in RECORDS else meaning.nouns)  # type: ignore[arg-type]
    return meaning


def _choose(rows: Rows, vocabulary: Vocabulary) -> None:
    codes, kind, source = rows.table["element"].unique().tolist(), rows.kind, rows.source
    meanings = {code: _meaning(code, vocabulary) for code in codes}
    others = {code for code, meaning in meanings.items() if meaning.nouns - {kind, "doses"}}
    others |= {code for code, meaning in meanings.items() if meaning.dose and kind != "doses"}
    told = [code for code in codes if set(vocabulary.told(code)) - {"total", *RECORDS} or kind in vocabulary.told(code)]
    named = [code for code, m in meanings.items() if code not in others and (kind in m.nouns or m.dose)]
    numbered = [code for code in named if meanings[code].dose]
    plain = [code for code in numbered or named if not meanings[code].rest]
    plain = [code for code in plain if not meanings[code].span] or plain
    asked = codes if rows.header.title("element") in source.where or len(codes) == 1 > len(others) else []
    said = {str(meanings[code].labels) for code in told}
    chosen = [*told, *(code for code in plain if str(meanings[code].labels) not in said and meanings[code].labels)]
    chosen = chosen if told else asked or plain or numbered or named
    are_alike = len({str(meanings[code].labels) for code in chosen}) < len(chosen)
    if not chosen or (are_alike and not told and not asked):
        wanted = "its dose (1, 2 or booster)" if kind == "doses" else f"the meaning `{kind}`"
        raise InputError(
            f"{rows.label}: it is not clear which of {_shown(chosen or codes, vocabulary)} in "
            f"{rows.header.title('element')!r} count {kind}. Give each that does {wanted}, "
            f"with {source.naming('values')}."
        )
    left = [code for code in codes if code not in chosen]
    is_unknown = any(not meanings[code].nouns and not meanings[code].labels for code in left)
    rows.set_aside(rows.table["element"].isin(left), f"are of {_shown(left, vocabulary)}", warn=is_unknown)


def _refuse_gaps(rows: Rows, vocabulary: Vocabulary, column: str, key: str, meanings: dict[str, Meaning]) -> None:
    """Where a column's codes are vaccines, one that has no meaning is a vaccine that was forgotten."""
    if key != "vaccine" or column == "element":
        return
    gaps = [code for code, meaning in meanings.items() if not meaning.labels and code != _DEFAULT_COMBO]
    gaps = [
        code for code in gaps if blank_or_total(vocabulary.names.get(code, code)) is None and not vocabulary.told(code)
    ]
    cure = f"is no vaccine of this case. Say which it is, or that it is `unknown`, with {rows.source.naming('values')}"
    rows.refuse(column, rows.table[column].isin(gaps), cure)


def _check_packs(rows: Rows, packed: list[str], vocabulary: Vocabulary, column: str) -> None:
    if rows.facts.get("is_multiplied") or rows.unit != "doses":
        return
    cure = (
        f"With {rows.source.naming('columns')}, name each vaccine and give it the values' title, a star, and the doses "
        "in a vial."
    )
    if packed:
        raise InputError(f"{rows.label}: {_shown(packed, vocabulary)} count vials or packs, and not doses. {cure}")
    if rows.kind == "stock" and column == "element" and rows.header.layout:
        rows.note(f"the values are taken as doses, though DHIS2 often keeps stock in vials. If so: {cure}", warn=True)


def _shown(codes: list[str], vocabulary: Vocabulary) -> str:
    return some(f"{code} ({vocabulary.names[code]})" if code in vocabulary.names else repr(code) for code in codes)


def less_the_units_below(rows: Rows, above: dict[str, list[str]]) -> None:
    """In analytics a unit's figure takes in those of the units below it, which the file may list as well."""
    table = rows.table
    present = set(table["unit_id"].unique())
    nearest = {unit: next((up for up in above.get(unit, ()) if up in present), "") for unit in present}
    if any(nearest.values()):
        series = groups(table, [*rows.labels("area", "unit_id"), "first", "days"])
        units = table["unit_id"].astype("str").to_numpy()
        below = pd.Series(rows.figures).groupby([series, pd.Series(units).map(nearest).to_numpy()]).sum()
        parts = below.reindex(pd.MultiIndex.from_arrays([series, units])).fillna(0).to_numpy()
        rows.reduce(np.where(parts > 0, (rows.figures - parts).clip(0), rows.figures), "are totals of the units below")
        rows.table = rows.table[(parts == 0) | (rows.figures > 0)]
