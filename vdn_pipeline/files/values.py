"""Numbers, dates and flags as people spell them. A spelling with two readings is settled by its neighbours or refused.

Each parser takes a column of trimmed text and gives its values (missing where blank or unreadable) and, for each
unreadable cell, what is wrong and the cure.
"""

import datetime
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from vdn_pipeline.files.names import fold

Parsed = tuple[pd.Series, pd.Series]

NOT_GIVEN = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "nd", "n.d.")
_GAP = "[ \xa0\u202f\u2009'’]"
_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_SIMPLE = r"(-?[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,}))?)?"
_TWO_READINGS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _grouped(mark: str) -> str:
    return rf"[+-]?[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+"


def _bare(cells: pd.Series) -> pd.Series:
    """Without currency and percent signs, and without the spaces of properly grouped thousands."""
    cells = cells.str.replace("−", "-").str.replace(f"^(['€$£]|EUR){_GAP}*|{_GAP}*([€$£%]|EUR)$", "", regex=True)
    spaced = cells.str.fullmatch(_grouped(_GAP) + r"([.,][0-9]+)?")
    # A mark after spaced thousands is a decimal mark; one more zero keeps it from being read otherwise.
    joined = cells.str.replace(_GAP, "", regex=True).str.replace(r"([.,][0-9]+)$", r"\1@", regex=True)
    return cells.mask(spaced, joined.str.replace("@", "0")) if spaced.any() else cells


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that these columns prove, if they prove exactly one."""
    cells = _bare(pd.concat([pd.Series(dtype="str"), *columns], ignore_index=True).drop_duplicates())
    cells = cells[~cells.str.fullmatch(_TWO_READINGS)]
    marks = set()
    for mark, other in (".,", ",."):
        fraction = rf"([+-]?[0-9]*|{_grouped(f'[{other}]')})[{mark}][0-9]+([eE][+-]?[0-9]+)?"
        if cells.str.fullmatch(f"({fraction}|{_grouped(f'[{other}]')})").any():
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(cells: pd.Series, *, mark: str | None = None, whole: bool = False) -> Parsed:
    """Read 1234.5, 1 234,5, 1,234.5, 1.234,5, 12% or €20.

    `1,234` and `1.234` follow the decimal mark that the column proves. Failing that they are thousands where a
    whole number is expected, then follow `mark`, and are otherwise refused.
    """
    if cells.str.fullmatch(_SIMPLE).all():
        return cells.where(cells != "").astype("float64"), cells.iloc[:0]
    text = _bare(cells)
    two_readings = text.str.fullmatch(_TWO_READINGS)
    if two_readings.any():
        thousands = whole and not text[text != ""].str.contains(r"^[0-9]+[.,]000$").all()
        mark = decimal_mark([cells]) or ("none" if thousands else mark)
    for group, decimal in (".,", ",."):
        grouped = text.str.fullmatch(_grouped(f"[{group}]") + f"([{decimal}][0-9]+)?")
        grouped &= ~two_readings | (mark not in (group, None))
        if grouped.any():
            text = text.mask(grouped, text.str.replace(group, "").str.replace(decimal, ".") + "e0")
    text = text.str.replace(",", ".")
    unsettled = two_readings & (mark is None)
    numbers = text.where(text.str.fullmatch(_PLAIN) & ~unsettled).astype("float64")
    numbers = numbers.where(np.isfinite(numbers))
    numbers = numbers.mask(cells.str.endswith("%"), numbers / 100)
    faults = pd.Series("is not a number. Write it in digits, such as 1234.5", cells.index).mask(
        unsettled, "could be a decimal or thousands. Write it without the separator, or with a fourth decimal"
    )
    return numbers, faults[numbers.isna() & ~cells.str.lower().isin(NOT_GIVEN)]


_FLAGS = dict.fromkeys(("t", "true", "1", "yes", "y", "oui", "o", "vrai", "x"), True) | dict.fromkeys(
    ("f", "false", "0", "no", "n", "non", "faux"), False
)


def parse_flags(cells: pd.Series) -> Parsed:
    """Read yes and no in English or French, as words, letters or digits."""
    words = cells.str.lower().str.removesuffix(".0")
    flags = words.map(_FLAGS).astype("boolean")
    faults = pd.Series("is neither yes nor no. Write one of these", cells.index)
    return flags, faults[flags.isna() & ~words.isin(NOT_GIVEN)]


_MONTHS = ("jan", "feb|fev", "mar", "apr|avr", "may|mai", "jun|juin", "jul|juil", "aug|aou", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[T ,]+\d{1,2}[:h]\d\d.*$", re.IGNORECASE)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def _readings(cell: str) -> tuple[datetime.date | None, datetime.date | None]:
    """The date if days come before months, and if they come after. Most spellings give the same one twice."""
    text = _TIME.sub("", cell)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        serial = _SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5]))
        return serial, serial
    parts = [text[:4], text[4:6], text[6:]] if re.fullmatch(r"\d{8}", text) else re.findall(r"\d+", text)
    words = [fold(word) for word in re.findall(r"[^\W\d]{3,}", text)]
    months = [n for word in words for n, pattern in enumerate(_MONTHS, 1) if re.match(pattern, word)]
    if months and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return (_date(year, str(months[-1]), day),) * 2
    if len(parts) != 3:
        return None, None
    if len(parts[0]) == 4:
        return (_date(*parts),) * 2
    return _date(parts[2], parts[1], parts[0]), _date(parts[2], parts[0], parts[1])


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        return datetime.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def day_comes_first(columns: Iterable[pd.Series]) -> bool | None:
    """Whether these columns prove 01/02 to be the first of February, the second of January, or neither."""
    readings = [_readings(cell) for column in columns for cell in column.unique()]
    proofs = {first is not None for first, second in readings if (first is None) != (second is None)}
    return proofs.pop() if len(proofs) == 1 else None


def parse_dates(cells: pd.Series, day_first: bool | None) -> Parsed:
    """Read 2021-03-01, 01/03/2021, 1 mars 2021, March 1, 2021, 20210301 or a spreadsheet's serial number."""
    dates, faults = {}, {}
    for cell in cells[~cells.str.lower().isin(NOT_GIVEN)].unique():
        first, second = _readings(cell)
        if first and second and first != second and day_first is None:
            faults[cell] = f"could be {first} or {second}. Write dates as year-month-day"
        elif first or second:
            dates[cell] = (second or first) if day_first is False else (first or second)
        else:
            faults[cell] = "is not a date. Write it as year-month-day, such as 2021-03-01"
    return pd.to_datetime(cells.map(dates)), cells.map(faults).dropna()
