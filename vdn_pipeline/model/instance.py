"""An instance: the validated tables and settings that a solver needs, and nothing else."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial, wraps
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.instance_settings import EPIDEMIC_SETTINGS, INSTANCE_SETTINGS, EpidemicSettings, InstanceSettings
from vdn_pipeline.files.names import some
from vdn_pipeline.model.format.checks import as_in_a_file, check_instance, check_settings, names_the_same
from vdn_pipeline.model.format.folders import Reading, read_object, read_tables, write_folder
from vdn_pipeline.model.format.misspellings import warn_of_misspellings
from vdn_pipeline.model.format.tables import INSTANCE_TABLES

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Instance(InstanceSettings):
    """Build one with `from_tables` or `read_instance`. Absent optional tables and columns are present and empty."""

    tables: Mapping[str, pd.DataFrame]
    epidemic: EpidemicSettings | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", MappingProxyType(dict(self.tables)))

    @cached_property
    def _columns(self) -> dict[str, Columns]:
        return {}

    def columns(self, name: str) -> Columns:
        """A table as arrays, which are kept. Callers must not change them."""
        if name not in self._columns:
            self._columns[name] = Columns(self.tables[name])
        return self._columns[name]

    def in_scenario(self, name: str, scenario: str) -> Columns:
        return self.columns(name).having("scenario", scenario)

    def _lending_to(self, other: "Instance") -> "Instance":
        """The arrays of the tables that they share are then made once for both."""
        other._columns.update({name: self.columns(name) for name, t in self.tables.items() if t is other.tables[name]})
        return other

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame], **settings: Any) -> "Instance":
        """Validate tables. Errors number the rows as a CSV file of each table would."""
        return _from_tables(tables, settings, set())

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].copy(deep=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Instance, **self.settings), (dict(self.tables),)

    def __repr__(self) -> str:
        points, sites = self["demand"]["point"].nunique(), len(self["sites"])
        return f"Instance({points} points, {sites} sites, {len(self.scenarios)} scenarios, {self.weeks} weeks)"

    @property
    def scenarios(self) -> list[str]:
        return self.columns("scenarios")["scenario"].tolist()

    @property
    def signed_weeks(self) -> int:
        """Only firm weeks can be kept as they were signed."""
        return min(int(self.columns("signed_weeks")["week"].max(initial=0)), self.firm_weeks)

    @property
    def settings(self) -> dict[str, Any]:
        names = [*INSTANCE_SETTINGS, *["epidemic"] * bool(self.epidemic)]
        return {name: getattr(self, name) for name in names}

    @property
    def settings_in_use(self) -> dict[str, Any]:
        """Without the labels and the settings of later format versions that are at their defaults."""
        return {
            name: value
            for name, setting in INSTANCE_SETTINGS.items()
            if (value := getattr(self, name)) != setting.default or (setting.since == 1 and not setting.label)
        } | ({"epidemic": {k: v for k, v in asdict(self.epidemic).items() if v is not None}} if self.epidemic else {})

    @property
    def boosters(self) -> list[str]:
        """The vaccines that a plan may give as a booster."""
        curves = self.columns("protection").rows("vaccine", "dose") if self.booster_after_weeks else []
        return [vaccine for vaccine in self.columns("vaccines")["vaccine"].tolist() if (vaccine, 3) in curves]

    @property
    def fades(self) -> bool:
        """Whether protection depends on when the doses before week 1 were given."""
        return bool(len(self.tables["protection"]) or len(self.tables["last_doses"]))

    def needs_epidemic(self, file: str = "settings") -> EpidemicSettings:
        """The epidemic's settings. An instance that has none is refused."""
        if self.epidemic is None:
            raise InputError(
                f"{file}: no epidemic is described. Set epidemic.reproduction in a case, or give an instance the "
                "setting epidemic and the tables mixing, severity, transmission and outbreak. See docs/epidemic.md."
            )
        return self.epidemic

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings)

    def replace(self, tables: Mapping[str, pd.DataFrame] | None = None, **settings: Any) -> "Instance":
        """A validated copy with some tables or settings changed."""
        changed = {name: table for name, table in (tables or {}).items() if table is not self.tables.get(name)}
        is_same = all(
            settings.get(name, value) == value for name, value in (("weeks", self.weeks), ("epidemic", self.epidemic))
        )
        is_same = is_same and all(names_the_same(name, table, self.tables) for name, table in changed.items())
        sound = set(self.tables) - set(changed) if is_same else set()
        return self._lending_to(_from_tables({**self.tables, **changed}, {**self.settings, **settings}, sound))

    def only(self, scenario: str) -> "Instance":
        """The instance in which this scenario is certain."""
        if scenario not in self.scenarios:
            raise InputError(f"There is no scenario {scenario!r}. Choose one of {', '.join(self.scenarios)}.")
        tables = dict(self.tables)
        for name, table in INSTANCE_TABLES.items():
            if "scenario" in table.key_names and len(tables[name]):
                certain = {"probability": np.ones(1)} if name == "scenarios" else {}
                tables[name] = self.in_scenario(name, scenario).assign(**certain).table
        return self._lending_to(Instance(tables, **self.settings))

    def with_hindsight(self) -> "Instance":
        """The instance in which every week knows its scenario."""
        return self._lending_to(replace(self, firm_weeks=0)) if self.firm_weeks else self

    def with_order_of(self, other: "Instance") -> "Instance":
        """With the order that was chosen for an instance of the same classes."""
        classes = self["risk_classes"].assign(priority=other["risk_classes"]["priority"])
        return self.replace({"risk_classes": classes, "priority_orders": other["priority_orders"]})

    def without_priority(self) -> "Instance":
        """As the bounds and the reference costs take it."""
        if np.isnan(self.columns("risk_classes")["priority"]).all():
            return self
        classes = self["risk_classes"].assign(priority=np.nan)
        return self._lending_to(replace(self, tables={**self.tables, "risk_classes": classes}))


def once_per_instance(function: Callable[[Instance], T]) -> Callable[[Instance], T]:
    """Keeps a function's result for as long as its instance lives. Callers must not change that result."""
    results: WeakKeyDictionary[Instance, T] = WeakKeyDictionary()

    @wraps(function)
    def kept(instance: Instance) -> T:
        if instance not in results:
            results[instance] = function(instance)
        return results[instance]

    return kept


def _from_tables(tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], sound: set[str]) -> Instance:
    if unknown := set(tables) - set(INSTANCE_TABLES):
        raise InputError(f"An instance has no table {', '.join(sorted(unknown))}. See docs/formats.md for its tables.")
    numbered = {name: frame if name in sound or frame.empty else as_in_a_file(frame) for name, frame in tables.items()}
    if unknown := set(settings) - {*INSTANCE_SETTINGS, "epidemic"}:
        raise InputError(f"An instance has no setting {some(sorted(unknown))}. It has {', '.join(INSTANCE_SETTINGS)}.")
    return _validated(Reading(numbered, sound=sound), settings, "settings.json")


def _validated(reading: Reading, settings: Mapping[str, Any] | None, settings_file: str) -> Instance:
    good, problems = check_settings(settings, settings_file) if settings is not None else ({}, [])
    epidemic = None if settings is None else good.get("epidemic", settings.get("epidemic") is not None)
    tables, more = check_instance(reading, good.get("weeks"), epidemic)
    if problems := [*problems, *reading.problems, *more]:
        raise InputError(*problems)
    return Instance(tables, **good)


def read_instance(folder: str | Path) -> Instance:
    """Read and validate an instance folder. The error lists every problem found."""
    instance = read_quietly(Path(folder))
    warn_of_misspellings(Path(folder), INSTANCE_TABLES)
    return instance


def read_quietly(folder: Path) -> Instance:
    """The same, for a caller that reports mistyped names in its own way."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Give the instance folder, which holds settings.json.")
    path = folder / "settings.json"
    settings = read_object(path) if path.exists() else None
    reading = read_tables(folder, INSTANCE_TABLES)
    if settings is None:
        reading.problems.append(f'{path}: the file is missing. Add it, as {{"weeks": 26, "variability_weight": 0.5}}.')
    return _validated(reading, settings, str(path))


def write_instance(instance: Instance, folder: str | Path) -> None:
    """Write an instance folder, with numbers in full precision."""
    settings = instance.settings_in_use
    version = max(INSTANCE_SETTINGS[name].since for name in settings if name != "epidemic")
    version = max([version, *(EPIDEMIC_SETTINGS[name].since for name in settings.get("epidemic", ()))])
    write_folder(Path(folder), instance.tables, INSTANCE_TABLES, "settings.json", settings, version)
