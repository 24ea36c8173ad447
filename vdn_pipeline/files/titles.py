"""The rows of a sheet that may be its header: one row, two rows joined, or a row with HXL tags beneath."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from vdn_pipeline.files.names import fold
from vdn_pipeline.files.values import NOT_GIVEN

_MOST_PAIRS = 10
is_figure = re.compile(r"[-+−€$£]?[.,]?\d[\d\s.,'’]*%?").fullmatch
_is_year = re.compile(r"(19|20)\d\d").fullmatch
_is_tag = re.compile(r"#[a-z]\w*(\s*\+\w+)*", re.IGNORECASE).fullmatch
_is_whole = re.compile(r"totals?|totale|all|both(sexes)?|ensemble|persons|number|t").fullmatch


@dataclass(frozen=True)
class Titles:
    """The titles on rows `row` to `last_row`. Both are 0 where a known layout has no header."""

    row: int
    last_row: int
    shown: list[str]
    spellings: list[tuple[str, ...]]

    @classmethod
    def of(cls, row: int, cells: Sequence[str]) -> "Titles":
        return cls(row, row, list(cells), [(cell,) for cell in cells])

    @cached_property
    def keys(self) -> list[list[str]]:
        """What layouts match: folded titles, and tags with their attributes in alphabetical order."""
        return [[_key(title) for title in own] for own in self.spellings]

    def find(self, title: str) -> int | None:
        """The column that a user means by a title."""
        exact = (n for n, own in enumerate(self.spellings) if title in own)
        alike = (n for n, own in enumerate(self.keys) if _key(title) and _key(title) in own)
        is_sum = ("+" in title.strip("+") and not _is_tag(title)) or "*" in title.strip("*")
        return next(itertools.chain(exact, () if is_sum else alike), None)

    def find_factors(self, written: str) -> list[tuple[int, ...] | float] | None:
        """The columns and numbers of `A*B` or `A+B*6`, where a sum is taken first."""
        factors: list[tuple[int, ...] | float] = []
        for part in (part.strip() for part in written.split("*")):
            factors.append(float(part) if re.fullmatch(r"\d+(\.\d+)?", part) else self.find_parts(part) or ())
        is_sound = () not in factors and any(isinstance(factor, tuple) for factor in factors)
        return factors if is_sound and len(factors) > 1 else None

    def find_parts(self, written: str) -> tuple[int, ...] | None:
        """The columns of `A+B`, where a title may hold a plus sign of its own."""
        parts, found = written.split("+"), []
        while parts:
            sizes = ((size, self.find("+".join(parts[:size]).strip())) for size in range(len(parts), 0, -1))
            size, position = next(((size, n) for size, n in sizes if n is not None), (0, None))
            if position is None:
                return None
            found.append(position)
            parts = parts[size:]
        return tuple(found)


def _key(title: str) -> str:
    if not _is_tag(title):
        return fold(title)
    tag, *attributes = title.lower().replace(" ", "").split("+")
    return "+".join([tag, *sorted(attributes)])


def candidates(head: list[list[str]]) -> Iterator[Titles]:
    """Every reading of a sheet's top rows as a header, in the order of preference among equals."""
    filled = [(number, row) for number, row in enumerate(head, 1) if any(row)]
    sure: list[Titles] = []
    doubtful: list[Titles] = []
    for (number, upper), (next_number, lower) in itertools.zip_longest(filled, filled[1:], fillvalue=(0, [""])):
        figures = sum(map(bool, map(is_figure, upper)))
        if 2 * figures > len(upper) and number != filled[0][0] and not is_titles(upper):
            continue
        if _is_tags(lower):
            pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
            yield Titles(number, next_number, [title or tag for title, tag in pairs], list(pairs))
        elif not next_number or not is_titles(upper) or not is_titles(lower):
            yield Titles.of(number, upper)
        elif _continues(upper, lower, [row for row in head[next_number:][:8] if any(row)]):
            sure.append(_joined(number, next_number, upper, lower, is_sure=True))
        else:
            yield Titles.of(number, upper)
            if len(doubtful) < _MOST_PAIRS:
                doubtful.append(_joined(number, next_number, upper, lower, is_sure=False))
                if len(upper) == len(lower) and all(upper):  # no heading is as wide as its table
                    yield doubtful[-1]
    yield from sure + doubtful


def _is_tags(row: list[str]) -> bool:
    tags, cells = sum(map(bool, map(_is_tag, row))), sum(map(bool, row))
    return tags > 0 and (tags == cells or (tags >= 2 and 2 * tags >= cells))


def is_titles(row: list[str]) -> bool:
    """Without figures, but for years and a run of ages."""
    figures = [cell for cell in row if is_figure(cell) and not _is_year(cell)]
    return not figures or list(dict.fromkeys(figures))[:4] in (["0", "1", "2", "3"], ["1", "2", "3", "4"])


def _continues(upper: list[str], lower: list[str], body: list[list[str]]) -> bool:
    """Whether the shape of two rows proves them one header. A first row of data must never pass."""
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    below = [[row[n] for row in body if n < len(row) and row[n]] for n in range(width)]
    own = [n for n in range(width) if lower[n] and lower[n] != upper[n]]
    if sum(map(bool, upper)) < 2 or not own or any(lower[n].lower() in NOT_GIVEN and lower[n] != "-" for n in own):
        return False
    numeric = [n for n in own if any(map(is_figure, below[n])) or (not below[n] and not fold(lower[n]))]
    spanned = [n for n in own if n - 1 in own and any(upper[:n]) and upper[n] in ("", upper[n - 1])]
    if any(is_figure(lower[n]) for n in own) and not spanned:
        return False
    if any(n in numeric for n in spanned) or all(re.fullmatch(r"[(\[].*[)\]]|\W+", lower[n]) for n in own):
        return bool(numeric)
    first = next((n for n in range(width) if below[n]), 0)
    grouped = {*numeric, *spanned, *(n - 1 for n in spanned)}
    return first not in own and set(own) <= grouped and (bool(numeric) or lower[first] == upper[first] != "")


def _joined(row: int, last_row: int, upper: list[str], lower: list[str], *, is_sure: bool) -> Titles:
    """An upper title holds for the columns to its right that have none."""
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    groups: list[str] = []
    for top, _ in pairs:
        groups.append(top or (groups[-1] if groups else ""))
    shown: list[str] = []
    spellings: list[tuple[str, ...]] = []
    for group, (top, bottom) in zip(groups, pairs, strict=True):
        title = f"{group} {bottom}".strip() if bottom and bottom != group else top or bottom
        stands_for_group = bottom and (_is_whole(fold(bottom)) or (is_sure and groups.count(group) == 1))
        shown.append(title)
        spellings.append((title, bottom, group) if stands_for_group else (title, bottom))
    return Titles(row, last_row, shown, spellings)
