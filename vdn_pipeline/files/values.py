"""Numbers, dates and flags as people spell them. A spelling with two readings is settled by its neighbours or refused.

Each parser takes a column of trimmed text and gives its values (missing where blank or unreadable) and, for each
unreadable cell, what is wrong and the cure.
"""

import datetime
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import FEW_ROWS, fits
from vdn_pipeline.files.names import fold

Parsed = tuple[pd.Series, pd.Series]

NOT_GIVEN = ("", "na", "n/a", "nan", "null", "none", "-", "nd", "n.d.")
NO_VALUE = "#FORMULA!"
"""Stands for a formula that its workbook stores no value for."""
ERROR_CELL = r"#(N/[ADV]|NV|NAME\?|NOM\?|¿NOMBRE\?|GETTING_DATA|#{3,}|¡?[A-ZА-Я/0]{3,12}!)|Err:[0-9]{3}"
TWO_WAYS = "could be a decimal or thousands"
TWO_DATES = "could be"
_GAP = "[ \xa0\u202f\u2009'’]"
_CURRENCY = "[€$£¥₹₦₱₩₺₴]|EUR|USD|GBP|CHF"
_FOOTNOTE = r"\b\([0-9a-z]\)|\b\*+"
_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_SIMPLE = r"(-?[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,}))?)?"
_WHOLE = r"^([0-9]{1,3})[.,]00?$"
_TWO_READINGS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _grouped(mark: str) -> str:
    """In threes, or as in India: 12,34,567."""
    return rf"[+-]?([1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+|[1-9][0-9]?({mark}[0-9]{{2}})+{mark}[0-9]{{3}})"


def _latin_digits(cells: pd.Series) -> pd.Series:
    """The digits and marks of Arabic, Bengali, Thai and other scripts, as 0 to 9."""
    foreign = cells[~cells.str.isascii()]
    if foreign.empty:
        return cells
    signs = {ord(sign): str(unicodedata.decimal(sign)) for sign in set("".join(foreign)) if sign.isdecimal()}
    return cells.mask(~cells.str.isascii(), foreign.str.translate(signs | str.maketrans("٬٫，．−", " .,.-")))


def _bare(cells: pd.Series) -> pd.Series:
    """Without currency, percent and footnote signs, and without the spaces of properly grouped thousands."""
    if fits(cells, "[-+0-9.,]*").all():
        return cells
    cells = _latin_digits(cells).str.replace(
        f"^('|{_CURRENCY}){_GAP}*|{_GAP}*(%|{_CURRENCY}|{_FOOTNOTE})$", "", regex=True
    )
    spaced = cells.str.fullmatch(_grouped(_GAP) + r"([.,][0-9]+)?")
    # A mark after spaced thousands is a decimal mark; one more zero keeps it from being read otherwise.
    joined = cells.str.replace(_GAP, "", regex=True).str.replace(r"([.,][0-9]+)$", r"\1@", regex=True)
    return cells.mask(spaced, joined.str.replace("@", "0")) if spaced.any() else cells


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that these columns prove, if they prove exactly one."""
    marked = [column[has_one] for column in columns if (has_one := fits(column, "[.,٫．，]", anywhere=True)).any()]
    if not marked:
        return None
    cells = _bare(pd.concat(marked, ignore_index=True).drop_duplicates())
    cells = cells[~fits(cells, _TWO_READINGS)]
    marks = set()
    for mark, other in (".,", ",."):
        fraction = rf"([+-]?[0-9]*|{_grouped(f'[{other}]')})[{mark}][0-9]+([eE][+-]?[0-9]+)?"
        if fits(cells, f"({fraction}|{_grouped(f'[{other}]')})").any():
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def plain_numbers(cells: pd.Series, tally: bool = False) -> pd.Series | None:
    """None unless every cell is empty or has just one reading, whatever the decimal mark."""
    if not fits(cells, "[0-9]{0,20}" if tally else _SIMPLE).all():
        return None
    if len(cells) > FEW_ROWS:
        return cells.where(cells != "").astype("float64")
    return pd.Series(np.array([cell or "nan" for cell in cells.tolist()], float), cells.index, name=cells.name)


def parse_numbers(
    cells: pd.Series, *, mark: str | None = None, whole: bool = False, told: str | None = None, tally: bool = False
) -> Parsed:
    """Read 1234.5, 1 234,5, 1,234.5, 1.234,5, 1,23,456, 12% or €20.

    `1,234` and `1.234` follow the decimal mark that the user has `told`, else the one that the column proves. Failing
    that they are thousands where a whole number is expected, then follow `mark`, and are otherwise refused.
    In a `tally` of whole things, 12.48 is 12,480 if `lost_zeros` says so, and is refused if it may be.
    """
    if (plain := plain_numbers(cells, tally)) is not None:
        return plain, cells.iloc[:0]
    text = _bare(cells)
    doubtful = pd.Series(False, cells.index)
    if tally:
        text = text if told else text.str.replace(_WHOLE, r"\1", regex=True)
        shortened, is_sure = lost_zeros(cells, told)
        doubtful = shortened & (not is_sure)
        if is_sure and shortened.any():
            parts = text[shortened].str.extract("([0-9]+)[.,]([0-9]+)")
            text = text.mask(shortened, parts[0] + parts[1].str.pad(3, "right", "0").str[:3])
    two_readings = text.str.fullmatch(_TWO_READINGS)
    if two_readings.any():
        thousands = whole and not text[text != ""].str.contains(r"^[0-9]+[.,]000$").all()
        mark = told or decimal_mark([text]) or ("none" if thousands or tally else mark)
    for group, decimal in (".,", ",."):
        grouped = text.str.fullmatch(_grouped(f"[{group}]") + f"([{decimal}][0-9]+)?")
        grouped &= ~two_readings | (mark not in (group, None))
        if grouped.any():
            text = text.mask(grouped, text.str.replace(group, "").str.replace(decimal, ".") + "e0")
    text = text.str.replace(",", ".")
    unsettled = (two_readings & (mark is None)) | doubtful
    numbers = text.where(text.str.fullmatch(_PLAIN) & ~unsettled).astype("float64")
    numbers = numbers.where(np.isfinite(numbers))
    numbers = numbers.mask(cells.str.endswith("%"), numbers / 100)
    faults = pd.Series("is not a number. Write it in digits, such as 1234.5", cells.index).mask(
        unsettled,
        f"{TWO_WAYS}. Write it {'as a whole number' if tally else 'without the separator, or with a fourth decimal'}",
    )
    return numbers, faults[numbers.isna() & ~cells.str.lower().isin(NOT_GIVEN)]


def lost_zeros(cells: pd.Series, told: str | None = None) -> tuple[pd.Series, bool]:
    """The cells of a tally that may be thousands which a spreadsheet took for decimals, and whether they surely are.

    They may be unless another cell, such as 0.5 or 1234.5, proves decimals. They are if the user has said that their
    mark is not the decimal one, or if some kept three digits and no count from 1,000 up is written without a mark.
    """
    if not fits(cells, "[^0-9]", anywhere=True).any():
        return pd.Series(False, cells.index), False
    text = _bare(cells) if told else _bare(cells).str.replace(_WHOLE, r"\1", regex=True)
    none = pd.Series(False, cells.index)
    for mark in (mark for mark in ".," if mark != told):
        short = text.str.fullmatch(f"[1-9][0-9]{{0,2}}[{mark}]([0-9]{{1,2}}|[0-9]{{3}}0)") & ~cells.str.endswith("%")
        if not short.any():
            continue
        if told:
            return short, True
        grouped = text.str.fullmatch(_grouped(f"[{mark}]"))
        if (text.str.contains("[.,][0-9]") & ~short & ~grouped).any():
            return none, False
        has_three = grouped.any() or text[short].str.contains("[.,][0-9]{4}").any()
        return short, bool(has_three and not text.str.fullmatch("[0-9]{4,}").any())
    return none, False


_DEGREES = r"(-?[0-9]{1,3}(\.[0-9]{1,20})?)?"
_PART = r"([0-9]{1,3}(?:\.[0-9]{1,20})?)"
_ANGLE = rf"^([NSEW])? ?([-+]?){_PART} ?[°º]?(?: ?{_PART} ?['′’])?(?: ?{_PART} ?(?:[\"″”]|''))? ?([NSEW])?$"


def parse_degrees(cells: pd.Series) -> Parsed:
    """Read 48.117, 48,117, 48.117° N or 1°40'48"W."""
    if fits(cells, _DEGREES).all():
        return cells.where(cells != "").astype("float64"), cells.iloc[:0]
    degrees, faults = parse_numbers(_latin_digits(cells).str.replace(",", "."), told=".")
    if len(faults):
        parts = cells[faults.index].str.replace(",", ".").str.extract(_ANGLE)
        whole, minutes, seconds = (parts[n].astype("float64") for n in (2, 3, 4))
        is_negative = parts[0].isin(["S", "W"]) | parts[5].isin(["S", "W"]) | (parts[1] == "-")
        angles = (whole + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600) * np.where(is_negative, -1, 1)
        degrees = degrees.fillna(angles)
    return degrees, faults[degrees[faults.index].isna()]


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
_LONGEST_DATE = 100
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def _readings(cell: str) -> tuple[datetime.date | None, datetime.date | None]:
    """The date if days come before months, and if they come after. Most spellings give the same one twice."""
    if len(cell) > _LONGEST_DATE:
        return None, None
    text = _TIME.sub("", cell)
    if re.search(r"(?i)(?<![a-z])[wq] ?\d", text):  # a week or a quarter is no day, but 2021-W09-3 is one
        return (_day_of_week(text),) * 2
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        serial = _SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5]))
        return serial, serial
    parts = [text[:4], text[4:6], text[6:]] if re.fullmatch(r"\d{8}", text) else re.findall(r"\d+", text)
    if (month := month_in(text)) and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return (_date(year, str(month), day),) * 2
    if len(parts) != 3:
        return None, None
    if len(parts[0]) == 4:
        return (_date(*parts),) * 2
    return _date(parts[2], parts[1], parts[0]), _date(parts[2], parts[0], parts[1])


def month_in(text: str) -> int | None:
    """The number of the last month that a text names."""
    words = [fold(word) for word in re.findall(r"[^\W\d_]{3,}", text)]
    return next((n for word in words[::-1] for n, pattern in enumerate(_MONTHS, 1) if re.match(pattern, word)), None)


def _day_of_week(text: str) -> datetime.date | None:
    found = re.fullmatch(r"(?i)(\d{4})-?W(\d\d)-?([1-7])", text)
    try:
        return datetime.date.fromisocalendar(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        return datetime.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def day_comes_first(columns: Iterable[pd.Series], told: str | None = None) -> bool | None:
    """Whether 01/02 is the first of February, as the user has `told` or these columns prove. None if neither does."""
    if told:
        return told == "dmy"
    readings = [_readings(cell) for column in columns for cell in column.unique()]
    proofs = {first is not None for first, second in readings if (first is None) != (second is None)}
    return proofs.pop() if len(proofs) == 1 else None


def parse_dates(cells: pd.Series, day_first: bool | None) -> Parsed:
    """Read 2021-03-01, 01/03/2021, 1 mars 2021, March 1, 2021, 20210301 or a spreadsheet's serial number."""
    dates, faults = {}, {}
    for cell in cells[~cells.str.lower().isin(NOT_GIVEN)].unique():
        first, second = _readings(cell)
        if first and second and first != second and day_first is None:
            faults[cell] = f"{TWO_DATES} {first} or {second}. Write dates as year-month-day"
        elif day := (first or second) if day_first is None else first if day_first else second:
            dates[cell] = day
        elif first or second:
            faults[cell] = f"is no date if the {'day' if day_first else 'month'} comes first. Correct it"
        else:
            faults[cell] = "is not a date. Write it as year-month-day, such as 2021-03-01"
    return pd.to_datetime(cells.map(dates)), cells.map(faults).dropna()
