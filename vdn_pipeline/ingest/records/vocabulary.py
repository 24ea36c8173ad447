"""What a title or a code in a file of records stands for: a vaccine, a class, a dose, or a way of counting."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, nearest
from vdn_pipeline.files.source import RECORDS, Source
from vdn_pipeline.ingest.common.areas import OUTSIDE, by_id, homes, known_sites, resolve
from vdn_pipeline.ingest.common.bands import band_name, parse_band
from vdn_pipeline.ingest.common.words import is_total, is_total_word, means
from vdn_pipeline.ingest.known import record_words
from vdn_pipeline.ingest.records.rows import ALL, AREAS
from vdn_pipeline.model.instance import Instance

_BAND = re.compile(
    r"(?<!\d)(\d\d? ?(-|to| ) ?\d\d\d?|\d ?(-|to| ) ?[4-9]|\d\d? ?(\+|plus|and over)|(under|<) ?\d\d?)(?!\d)"
)


@dataclass(frozen=True)
class Meaning:
    """`span` is how figures are counted, `nouns` the kinds of record that the words name, and `rest` those unknown."""

    vaccine: str = ""
    risk_class: str = ""
    dose: str = ""
    span: str = ""
    nouns: frozenset[str] = frozenset()
    is_figure: bool = False
    in_packs: bool = False
    rest: str = ""

    @property
    def labels(self) -> dict[str, str]:
        return {name: label for name in ("vaccine", "risk_class", "dose") if (label := getattr(self, name))}


def words_of(text: str) -> str:
    """`FirstDoses_65+` gives `first doses 65+`."""
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", text[:200]) if not "\u0300" <= sign <= "\u036f")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", plain).casefold()
    return " ".join(re.sub(r"(?<!\d)-|-(?!\d)|[^\w+<%-]|_", " ", spaced).split())


@cache
def _phrase(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^ ])(?:{pattern})(?![^ ])")


def says(meaning: str, text: str) -> bool:
    """Whether a text has one of the words listed under `meaning` in records.yaml."""
    return bool(_phrase(record_words()[meaning]).search(words_of(text)))


class Vocabulary:
    """The names of an instance, with the meanings that the user gives to codes, and any `names` of identifiers."""

    def __init__(self, instance: Instance, source: Source, names: Mapping[str, str]) -> None:
        self.instance, self.source, self.names = instance, source, dict(names)
        self.listed = {
            key: by_id(instance[table][key], instance[table]["name"])
            for key, table in (("vaccine", "vaccines"), ("risk_class", "risk_classes"))
        }
        self._told = {_code(code): meanings for code, meanings in source.values.items()}
        self._known: dict[str, pd.DataFrame] = {}
        self._parsed: dict[str, Meaning] = {}
        self._spellings = {key: self._spelt(key) for key in self.listed}
        for code, meanings in source.values.items():
            for meaning in meanings:
                self._check(code, meaning)

    def _spelt(self, key: str) -> list[tuple[str, str]]:
        """A pattern for each way to write a vaccine or a class inside a longer text, the longest first."""
        listed, ids = self.listed[key], set(self.listed[key]["id"])
        pairs = [*zip(listed["code"], listed["id"], strict=True), *zip(listed["name"], listed["id"], strict=True)]
        pairs += [(code, m) for code, own in self.source.values.items() for m in own if m in ids and len(code) > 1]
        named = [(words_of(name), own) for name, own in pairs if re.search(r"[^\W\d_]", name) and not parse_band(name)]
        return [
            (" ?".join(map(re.escape, words.split())), own) for words, own in sorted(named, key=lambda p: -len(p[0]))
        ]

    def _check(self, code: str, meaning: str) -> None:
        said = self.parse(meaning)
        if (said.labels and not said.rest) or meaning in ("unknown", "total", *RECORDS) or self.is_area(meaning):
            return
        if not any(self._listed(key, meaning) for key in self.listed):
            names = [*self.listed["vaccine"]["id"], *self.listed["risk_class"]["id"], *self.instance["sites"]["name"]]
            raise InputError(
                f"{self.source}: the code {code!r} is given the meaning {meaning!r}, which this case does not have."
                f"{nearest(meaning, [*names, 'booster', 'unknown'])} Give a vaccine, a class, an age band, an area, "
                "1, 2, booster, unknown or total."
            )

    def told(self, cell: str) -> list[str]:
        """The user's meanings for a code, or for the parts of DHIS2's `element.combo`."""
        if not self._told:
            return []
        codes = [cell, self.names.get(cell, cell)]
        found = next((self._told[_code(code)] for code in codes if _code(code) in self._told), None)
        return found or [m for part in cell.split(".") if len(part) > 1 for m in self._told.get(_code(part), [])]

    def parse(self, text: str) -> Meaning:
        """The meaning of a title, or of the name of a data element."""
        if text not in self._parsed:
            self._parsed[text] = self._parse(text)
        return self._parsed[text]

    def _parse(self, text: str) -> Meaning:
        left, words = _phrase("covid( 19)?").sub(" ", words_of(text)), record_words()

        def take(pattern: str) -> bool:
            nonlocal left
            rest, count = _phrase(pattern).subn(" ", left)
            left = " ".join(rest.split())
            return count > 0

        found = {key: next((own for name, own in names if take(name)), "") for key, names in self._spellings.items()}
        span = next((span for span, pattern in words["spans"].items() if take(pattern)), "")
        dose = next((dose for dose, pattern in words["doses"].items() if take(pattern)), "")
        if not found["risk_class"] and (ages := _BAND.search(left)) and (band := parse_band(ages[0])):
            found["risk_class"], left = band_name(*band), left.replace(ages[0], " ")
        if not dose and (found["vaccine"] or left.strip().isdecimal()):
            dose = next(
                (dose for dose, digit in (("1", "0?1"), ("2", "0?2"), ("booster", "0?[3-9]")) if take(digit)), ""
            )
        is_figure = bool(_phrase(words["figures"]).search(left))
        nouns = frozenset(kind for kind, pattern in words["nouns"].items() if take(pattern))
        in_packs = take(words["packs"])
        take(words["fillers"] + "|" + words["figures"])
        return Meaning(found["vaccine"], found["risk_class"], dose, span, nouns, is_figure, in_packs, left)

    def _listed(self, key: str, cell: str) -> str:
        found = resolve(pd.Series([cell], dtype="str"), self.listed[key]).iloc[0]
        return found if isinstance(found, str) else ""

    def labels(self, key: str, cells: list[str]) -> dict[str, str]:
        """For the column `vaccine`, `risk_class` or `dose`, each cell's label: empty if it is not stated, and `ALL`
        for a total. Cells that are not understood are left out."""
        spelt = pd.Series([self.names.get(cell, cell) for cell in cells], dtype="str")
        plain = spelt.str.replace(r"^(\d+)(?:[.,]0+|(?:[.,]0+)?[eE]\+?0+)$", r"\1", regex=True)
        own = resolve(plain, self.listed[key]) if key in self.listed else plain.where(plain == "")
        found = {}
        for cell, text, listed in zip(cells, plain, own, strict=True):
            meant = (self._label(key, meaning) for meaning in self.told(cell))
            label = next((label for label in meant if label is not None), listed if isinstance(listed, str) else None)
            if label is None and (label := blank_or_total(text)) is None and key != "risk_class":
                said = self.parse(text)
                # `Pfizer/BioNTech` is a vaccine of the case, but `Pfizer for children` may be another.
                is_maker = key == "vaccine" and len(said.rest.split()) == 1 and bool(re.search(r"\w ?[/(&-] ?\w", text))
                label = said.labels.get(key) if is_maker or not said.rest else None
            if label is not None:
                found[cell] = label
        return found

    def _label(self, key: str, meaning: str) -> str | None:
        if meaning in ("unknown", "total"):
            return ALL if meaning == "total" else ""
        return (key in self.listed and self._listed(key, meaning)) or self.parse(meaning).labels.get(key)

    def known(self, kind: str) -> pd.DataFrame:
        """The instance's areas of a kind, and those of the real country."""
        if kind not in self._known:
            instance = self.instance
            real = instance.columns("gazetteer").having("kind", kind).table
            ids = real["point"]
            if kind == "region":
                ids = ids.map(homes(instance["coverage"], instance["sites"]).set_index("point")[kind]).astype("str")
            real = real.assign(id=ids.fillna("").replace("", OUTSIDE))[["code", "name", "id"]]
            if kind == "place":
                points = instance["demand"][["point"]].drop_duplicates().merge(instance["points"], how="left")
                own = by_id(points["point"], points["name"].fillna(""))
                real = real[real["id"].isin([*points["point"], OUTSIDE])]
                self._known[kind] = pd.concat([own, real]).drop_duplicates("code")
            else:
                self._known[kind] = known_sites(instance["sites"], kind, real)
        return self._known[kind]

    def areas_among(self, texts: list[str], kinds: tuple[str, ...] = ("region", "department", "site")) -> set[str]:
        cells = pd.Series([text for text in texts if text], dtype="str")
        return {cell for kind in kinds if len(cells) for cell in cells[resolve(cells, self.known(kind)).notna()]}

    def is_area(self, text: str) -> bool:
        return any(self.areas_among([text], (kind,)) for kind in AREAS[::-1])


def blank_or_total(cell: str) -> str | None:
    """Empty for a cell that states nothing, `ALL` for one that calls itself a total, and else None."""
    if not fold(cell) or means("unknown", cell) or means("not_stated", cell):
        return ""
    words = words_of(cell).split()
    is_all = is_total_word(cell) or (len(words) == 2 and words[0] in ("all", "tous", "toutes"))
    return ALL if is_all or (len(words) > 1 and is_total(pd.DataFrame([[cell]])).iloc[0]) else None


def _code(cell: str) -> str:
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", cell.strip().casefold())
