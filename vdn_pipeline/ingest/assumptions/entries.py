"""Risk classes, vaccines, scenarios and supply, from the case's tables with its settings laid over them."""

import re
import typing
from collections.abc import Iterable
from functools import cache
from typing import Any

import pandas as pd
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.bundled import PRESETS
from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.case.fields import LARGEST, marks
from vdn_pipeline.case.keys import explain
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column, Header, describe
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.layouts import refuse, typed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.weeks import WHEN, read_plan_weeks
from vdn_pipeline.model.format.declaration import KINDS

LIST_MARK = "|"
SUPPLY_TYPES = {"vaccine": "str", "scenario": "str"} | dict.fromkeys(
    ("week", "max_order", "price", "order_cost"), "float64"
)
_KINDS: dict[Any, tuple[Any, str]] = {int: ("integer", "float64"), float: ("number", "float64"), bool: ("flag", "bool")}
_COUNTS: dict[str, Any] = {"max_order": "tally"} | dict.fromkeys(
    ("order_cost", "cabinet_cost", "hospital_cost"), "count"
)


def _base_type(field: FieldInfo) -> Any:
    kind = typing.get_args(field.annotation)[0]
    return typing.get_args(kind)[0] if typing.get_origin(kind) is typing.Annotated else kind


def _is_list(field: FieldInfo) -> bool:
    return typing.get_origin(_base_type(field)) is list


def split_list(cell: str) -> list[str]:
    """The identifiers in a cell such as `18-49|50-64`."""
    return [part.strip() for part in re.split("[|;]", cell) if part.strip()]


def read_entries(case: Case, section: str) -> tuple[pd.DataFrame, Reading | None]:
    """A complete row for each entry of a section, and the reading of its table if it has one.

    `origin` says where the entry was written, for later messages. Lists are joined by bars.
    """
    key, model = ENTRIES[section]
    fields = model.model_fields
    kinds = {name: _KINDS.get(_base_type(field), ("text", "str")) for name, field in fields.items()}
    written = {name: entry.model_dump(exclude_none=True) for name, entry in getattr(case, section).items()}
    entries = {name: (f"settings, {section}.{name}", values) for name, values in written.items()}
    reading = None
    problems: list[str] = []
    if path := source(case, section):
        columns = [Column(n, _COUNTS.get(n, kind), False, True) for n, (kind, _) in kinds.items()]
        header, table, problems = layouts.read_plain(path, [Column(key), *columns], section)
        problems += layouts.repeats(header, table, [key])
        reading = _reading(path, header, table)
        entries = {
            row[key]: (f"{header.sheet.label}, row {number}", _given(row, fields) | written.get(row[key], {}))
            for number, row in table.iloc[: _most(section) + 1].iterrows()
        }
        if not 0 < len(table) <= _most(section):
            problems.append(f"{header.sheet.label}: there are {len(table):,} {section}. Give 1 to {_most(section)}.")
        problems += [
            f"settings: {section}.{name} is not in {header.sheet.label}.{nearest(name, entries)} "
            "Add it there, or remove it."
            for name in written
            if name not in entries
        ]
    rows: list[dict[str, Any]] = []
    for name, (origin, values) in entries.items():
        try:
            model.model_validate(values)
        except ValidationError as error:
            problems += [f"{origin}: {text}" for _, text in explain(error, model)]
        lacking = [n for n, field in fields.items() if marks(field).get("needed") and n not in values]
        lacking = [n for n in lacking if not any(p.startswith(f"{origin}: {n} ") for p in problems)]
        if lacking:
            problems.append(f"{origin}: {key} {name!r} has no {some(lacking, 20)}. Fill in what is missing.")
        row = {n: marks(field).get("otherwise") for n, field in fields.items()} | {"name": name} | values
        lists = {n: LIST_MARK.join(row[n] or []) for n, field in fields.items() if _is_list(field)}
        rows.append(row | lists | {key: name, "origin": origin, "position": len(rows)})
    types = {key: "str"} | {name: dtype for name, (_, dtype) in kinds.items()} | {"origin": "str", "position": "int64"}
    resolved = typed(pd.DataFrame(rows), types)
    if section == "risk_classes":
        resolved["taken_from"] = respell_lists(resolved["taken_from"], resolved[key])
    refuse(problems + _RULES[section](resolved))
    return resolved, reading


def _most(section: str) -> int:
    return next(rule.max_length for rule in Case.model_fields[section].metadata)


def _reading(path: File, header: Header, table: pd.DataFrame) -> Reading:
    reading = Reading.of(path, header, table.index)
    if reading.unused:
        reading.warnings.append(f"These columns are not used: {some(reading.unused)}.")
        reading.unused = []
    return reading


def _given(row: pd.Series, fields: dict[str, FieldInfo]) -> dict[str, Any]:
    given = {name: row[name] for name in fields if name in row and not pd.isna(row[name]) and row[name] != ""}
    return {name: split_list(value) if _is_list(fields[name]) else value for name, value in given.items()}


def _broken(table: pd.DataFrame, wrong: pd.Series, fault: str) -> list[str]:
    return [f"{origin}: {fault}." for origin in table.loc[wrong, "origin"]]


def _class_rules(classes: pd.DataFrame) -> list[str]:
    problems = _broken(
        classes, classes["contacts_low"] > classes["contacts_high"], "contacts_low is above contacts_high. Swap them"
    )
    problems += _broken(classes, classes["min_age"] > classes["max_age"], "min_age is above max_age. Swap them")
    problems += _broken(
        classes, classes["min_age"].isna() & classes["max_age"].notna(), "max_age needs a min_age. Add it"
    )
    problems += _broken(classes, classes["from_week"] > classes["to_week"], "from_week is after to_week. Swap them")
    aged = classes.dropna(subset="min_age").sort_values("min_age")
    overlap = aged["min_age"] <= aged["max_age"].fillna(float("inf")).cummax().shift()
    problems += _broken(aged, overlap, "its ages overlap another class's. Give each age to one class")
    plain = set(classes.loc[classes["taken_from"] == "", "risk_class"])
    return problems + unknown_in_lists(classes, "taken_from", plain, "a class without a taken_from of its own")


@cache
def preset(name: str) -> pd.DataFrame:
    """A table shipped in the package, with the source of each row."""
    return pd.read_csv(PRESETS[name])


def _not_among(table: pd.DataFrame, column: str, choices: Iterable[str]) -> list[str]:
    wrong = ~table[column].fillna("").isin(["", *choices])
    return _broken(table, wrong, f"{column} is none of {', '.join(choices)}. Choose one, or leave it empty")


def _vaccine_rules(vaccines: pd.DataFrame) -> list[str]:
    two = vaccines["doses"] == 2
    no_gap, no_second = ~(vaccines["dose_gap_weeks"] >= 1), vaccines["effectiveness_second"].isna()
    return [
        *_not_among(vaccines, "thawed_at", KINDS[1:]),
        *(fault for name in PRESETS for fault in _not_among(vaccines, name, preset(name)["preset"].unique())),
        *_broken(vaccines, two & no_gap, "two doses need a dose_gap_weeks of 1 or more. Add it"),
        *_broken(vaccines, two & no_second, "two doses need an effectiveness_second. Add it"),
    ]


def _scenario_rules(scenarios: pd.DataFrame) -> list[str]:
    total = scenarios["probability"].sum()
    if abs(total - 1) <= 1e-6 or scenarios.empty or scenarios["probability"].isna().any():
        return []
    source = scenarios["origin"].iloc[0].rpartition(", ")[0]
    return [f"{source}: the scenarios' probabilities sum to {total:.7g}. Make them sum to 1."]


_RULES = {"risk_classes": _class_rules, "vaccines": _vaccine_rules, "scenarios": _scenario_rules}


def respell_lists(cells: pd.Series, known: pd.Series) -> pd.Series:
    """A column of lists, with each identifier in its listed spelling."""
    lists = [LIST_MARK.join(layouts.respell(pd.Series(split_list(cell), dtype="str"), known)) for cell in cells]
    return pd.Series(lists, cells.index, dtype="str")


def unknown_in_lists(table: pd.DataFrame, column: str, known: set[str], what: str) -> list[str]:
    """Messages for the identifiers in a column of lists that are not `known`."""
    return [
        f"{origin}: {column} names {name!r}, which is not {what}.{nearest(name, known)} Part several with {LIST_MARK}."
        for origin, cell in zip(table["origin"], table[column], strict=True)
        for name in split_list(cell)
        if name not in known
    ]


def known_ids(header: Header, cells: pd.Series, known: pd.Series) -> tuple[pd.Series, list[str]]:
    """A column of identifiers in their listed spelling, and messages for those that are not listed."""
    listed = set(known)
    ids = layouts.respell(cells, listed)
    unknown = cells[~ids.isin(listed | {""})]
    hints = unknown.iloc[:10].map(lambda cell: nearest(cell, listed)).reindex(unknown.index, fill_value="")
    wrong = hints.map(lambda hint: f"is not listed.{hint} Correct it")
    return ids, describe(header.sheet.label, str(cells.name), cells, wrong)


def read_supply(path: File, vaccines: pd.Series, scenarios: pd.Series, calendar: Calendar) -> Reading:
    """Largest orders and prices. A row with no week or no scenario holds for all of them."""
    amounts = ("max_order", "price", "order_cost")
    columns = [
        Column("vaccine"),
        Column("max_order", "tally", blank=True, aliases=("doses",)),
        *WHEN,
        layouts.text("scenario"),
        Column("price", "number", required=False, blank=True),
        Column("order_cost", "count", required=False, blank=True),
    ]
    header, table, problems = layouts.read_plain(path, columns, "supply")
    table["week"], unread = read_plan_weeks(header, table, calendar)
    table = typed(table, SUPPLY_TYPES).set_axis(table.index)
    for name, known in (("vaccine", vaccines), ("scenario", scenarios)):
        table[name], unknown = known_ids(header, table[name], known)
        problems += unknown
    problems += unread
    for name in amounts:
        wrong = (table[name] < 0) | (table[name] > LARGEST)
        problems += layouts.faults(header, name, table[name], wrong, "is negative or too large. Correct it")
    priced = (table["scenario"] != "") & table[["price", "order_cost"]].notna().any(axis=1)
    cure = "has a price or order_cost, which cannot differ by scenario. Put them in a row with no scenario"
    problems += layouts.faults(header, "scenario", table["scenario"], priced, cure)
    refuse(problems + layouts.repeats(header, table, ["vaccine", "week", "scenario"]))
    reading = _reading(path, header, table)
    reading.table = typed(table[~(table["week"] < 1)], SUPPLY_TYPES)
    return reading
