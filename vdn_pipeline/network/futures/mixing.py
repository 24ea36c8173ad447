"""Who meets whom: a contact matrix in any age bands, merged into the risk classes."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.ingest.assumptions.contact_matrices import Matrix, country_matrix, read_matrix
from vdn_pipeline.ingest.assumptions.entries import split_list
from vdn_pipeline.ingest.common.age_profile import by_year, within
from vdn_pipeline.ingest.common.bands import OLDEST, band_name, parse_band
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.model.format.folders import empty_table
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, Tables
from vdn_pipeline.network.step import Output

YEARS = np.arange(OLDEST + 1)
USUAL_AGES = np.interp(YEARS, [75, OLDEST + 1], [1.0, 0.0])
"""Where nothing gives the ages: every year alike up to 75, and then ever fewer."""
UNEVEN = 0.25


def build_mixing(case: Case, tables: Tables) -> Output:
    """The daily contacts between risk classes. A matrix in any groups is merged by population, so that the contacts
    of one class with another add up to those of the other with it."""
    path, country = source(case, "mixing"), case.epidemic.contacts_country
    if not (path or country):
        return {"mixing": empty_table(INSTANCE_TABLES["mixing"])}, []
    matrix = read_matrix(path) if path else country_matrix(str(country))
    classes = tables["class_settings"].set_index("risk_class")
    people = tables["demand"].groupby("risk_class")["population"].sum().reindex(classes.index).to_numpy()
    if matrix.in_rows and set(matrix.contacts.index) == set(classes.index):
        contacts = matrix.contacts.loc[classes.index, classes.index].to_numpy()
        findings = _as_given(matrix.source, contacts * people[:, None], classes.index)
    else:
        groups = _Groups(matrix, classes, people, tables["age_bands"])
        shares = np.array([groups.shares(name) for name in classes.index])
        contacts, findings = merged(matrix.contacts.to_numpy() * groups.counted, shares, people), groups.findings()
    square = pd.DataFrame(contacts.round(9), classes.index, classes.index.rename("contact_class"))
    return {"mixing": square.stack().rename("contacts").reset_index()}, findings


def merged(contacts: np.ndarray, shares: np.ndarray, people: np.ndarray) -> np.ndarray:
    """`shares` is [class, group]: how each class's people are spread over the matrix's groups."""
    members = shares * people[:, None]
    sizes = members.sum(axis=0)
    meetings = sizes[:, None] * contacts
    each = np.divide(
        (meetings + meetings.T) / 2, np.outer(sizes, sizes), out=0 * meetings, where=np.outer(sizes, sizes) > 0
    )
    return shares @ each @ members.T


def _as_given(source: str, meetings: np.ndarray, names: pd.Index) -> list[Finding]:
    apart = np.abs(meetings - meetings.T) / np.maximum(meetings + meetings.T, 1e-300) * 2
    if apart.max() <= UNEVEN:
        return [Finding("reciprocity", "info", source, "The matrix is in the risk classes, and is used as it stands.")]
    one, other = np.unravel_index(apart.argmax(), apart.shape)
    message = (
        f"The matrix is used as it stands, but {names[one]} meets {names[other]} {meetings[one, other]:,.0f} times a "
        f"day, and the reverse happens {meetings[other, one]:,.0f} times. Check that a row is one person's contacts."
    )
    return [Finding("reciprocity", "warning", source, message)]


class _Groups:
    """How the people of each class are spread over a matrix's groups, which are age bands or some of the classes."""

    def __init__(self, matrix: Matrix, classes: pd.DataFrame, people: np.ndarray, age_bands: pd.DataFrame) -> None:
        self.source, self.titles, self.classes = matrix.source, matrix.contacts.index, classes
        self.people = dict(zip(classes.index, people, strict=True))
        self.ages = USUAL_AGES if matrix.ages is None else matrix.ages
        if len(age_bands):
            self.ages = by_year(age_bands.groupby(["min_age", "max_age"])["people"].sum().to_dict()) + 1e-9
        self.counted, self.bands = np.ones(len(self.titles)), None
        if self.titles.isin(classes.index).all() and classes.drop(self.titles)["min_age"].isna().all():
            return
        if (bands := matrix.bands()) is None:
            odd = [title for title in self.titles if title not in classes.index and not parse_band(title)]
            raise InputError(
                f"{self.source}: {some(map(repr, odd or self.titles))} cannot be matched to the risk classes. "
                f"Title the groups with ages, such as 0-17 and 75+, or with all of {some(classes.index, 20)}."
            )
        self.bands = np.array([within(band) for band in bands])
        if (twice := self.bands.sum(axis=0) > 1).any():
            raise InputError(f"{self.source}: age {YEARS[twice][0]} is in two bands. Give each age to one band.")
        self.classed = np.any([years for name in classes.index for years in self._years(name)], axis=0)
        self.counted = self.bands @ (self.ages * self.classed) / np.maximum(self.bands @ self.ages, 1e-300)

    def shares(self, name: str) -> np.ndarray:
        if self.bands is None and name in self.titles:
            return (self.titles == name).astype(float)
        if self.bands is None:
            parts = self._likes(name, self.titles, "a group of the matrix")
            return _spread(np.sum([(self.people[part] + 1e-9) * self.shares(part) for part in parts], axis=0))
        years = sum(weight * _spread(years * self.ages) for weight, years in self._parts(name))
        if len(outside := YEARS[(years > 0) & ~self.bands.any(axis=0)]):
            raise InputError(
                f"{self.source}: no band holds the ages {band_name(outside[0], outside[-1])} of the class {name!r}. "
                "Add a band for them, or leave the last band open, as in 75+."
            )
        return _spread(self.bands @ years)

    def _years(self, name: str) -> list[np.ndarray]:
        return [years for _, years in self._parts(name)]

    def _parts(self, name: str) -> list[tuple[float, np.ndarray]]:
        """The ranges of age that a class mixes like, each with its weight."""
        entry = self.classes.loc[name]
        if pd.notna(entry["min_age"]):
            return [(1.0, within((entry["min_age"], np.nan_to_num(entry["max_age"], nan=OLDEST))))]
        if entry["mixes_like"] not in self.classes.index and (band := parse_band(entry["mixes_like"])):
            return [(1.0, within(band))]
        aged = self.classes.index[self.classes["min_age"].notna()]
        return [(self.people[p] + 1e-9, self._parts(p)[0][1]) for p in self._likes(name, aged, "a class with ages")]

    def _likes(self, name: str, known: pd.Index, what: str) -> list[str]:
        entry = self.classes.loc[name]
        if not (parts := split_list(entry["mixes_like"] or entry["taken_from"])):
            raise InputError(
                f"{entry['origin']}: nothing says whom {name!r} meets, since {self.source} has no such group. "
                "Give it a min_age, or a mixes_like that names other classes or ages such as 18-64."
            )
        if unknown := [part for part in parts if part not in known]:
            raise InputError(
                f"{entry['origin']}: {name!r} would mix like {unknown[0]!r}, which is not {what}."
                f"{nearest(unknown[0], known)} Give it a mixes_like that is one."
            )
        return parts

    def findings(self) -> list[Finding]:
        text = f"{len(self.titles)} groups were merged into {len(self.classes)} risk classes, with reciprocity kept."
        found = [Finding("reciprocity", "info", self.source, text, len(self.titles))]
        for name, entry in self.classes[
            self.classes["min_age"].isna() & ~self.classes.index.isin(self.titles)
        ].iterrows():
            like = some(split_list(entry["mixes_like"] or entry["taken_from"]))
            found.append(Finding("ages_covered", "info", self.source, f"The class {name} mixes like {like}."))
        if self.bands is not None and len(left := YEARS[self.bands.any(axis=0) & ~self.classed]):
            text = (
                f"{len(left)} years of age, from {left[0]} to {left[-1]}, are in no risk class, so the epidemic leaves "
                "those people out. To count them without vaccinating them, add a class with eligible: false."
            )
            found.append(Finding("ages_covered", "warning", self.source, text, len(left)))
        return found


def _spread(amounts: np.ndarray) -> np.ndarray:
    return amounts / amounts.sum() if amounts.sum() else 0.0 * amounts
