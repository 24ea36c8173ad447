"""A case: every setting of one planning run."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidationInfo, ValidatorFunctionWrapHandler, field_validator

from vdn_pipeline.base.instance_settings import INSTANCE_SETTINGS
from vdn_pipeline.base.solve_options import SOLVE_OPTIONS
from vdn_pipeline.case.entries import RiskClass, Scenario, Vaccine, Variant
from vdn_pipeline.case.fields import Address, Amount, Identifier, Section, Share, setting
from vdn_pipeline.case.reading import ReadOptions
from vdn_pipeline.case.sections import (
    Area,
    Calibration,
    Centres,
    Download,
    Epidemic,
    Files,
    Network,
    Quality,
    Queue,
    Storage,
)
from vdn_pipeline.files.version import CASE_VERSION

if TYPE_CHECKING:
    _Objective = str
    _Method = str
else:
    _Objective, _Method = (Literal[SOLVE_OPTIONS[name].choices] for name in ("objective", "method"))


def _declared(name: str, default: Any = None, assumed: str | None = None) -> Any:
    """The field of an instance's setting or of a solver's option."""
    known = (INSTANCE_SETTINGS | SOLVE_OPTIONS)[name]
    return setting(known.default if default is None else default, known.description, assumed=assumed, **known.limits)


class Case(Section):
    """Make one with `load_case`, which also brings in the French classes, vaccines and scenarios."""

    format_version: int = setting(CASE_VERSION, "Version of the settings format.", ge=1, le=CASE_VERSION)
    name: str = setting("Campaign", "Title of the case, for reports.", max_length=200)
    geography: Literal["france", "own"] = setting(
        "france", "`france` reads codes as INSEE's and has bundled communes. `own` takes the places as given."
    )
    instance: Path | None = setting(None, "An instance folder to plan as it stands, instead of building one.")
    signed: Path | None = setting(
        None, "The folder of the signatures. It is `signed` beside a file case.yaml, and otherwise `NAME-signed`."
    )
    weeks: int = _declared("weeks", 26, assumed="The paper does not state its horizon.")
    horizon: Literal["fixed", "rolling"] = _declared("horizon")
    variability_weight: float = _declared("variability_weight", 0.5)
    equity_floor: float = _declared("equity_floor")
    weekly_floor: float = _declared("weekly_floor")
    pace: Share | Literal["observed"] | None = setting(
        None,
        "Share of the willing who still wait that can come in a week, for classes with no pace of their own. "
        "`observed` estimates every class's from the doses on record.",
    )
    priority: Literal["best", "none"] | list[Identifier] | None = setting(
        None,
        "The classes in their order of priority, `best` to have it chosen, or `none`. It replaces the classes' own.",
    )
    firm_weeks: int = _declared("firm_weeks")
    booster_after_weeks: int | None = _declared("booster_after_weeks")
    start_date: str | None = _declared("start_date")
    weeks_done: int = _declared("weeks_done")
    currency: str = _declared("currency")
    pack_doses: int | None = setting(
        None, "Doses in a pack. The firm weeks order and ship whole packs; empty for any amount.", ge=1, le=1_000_000
    )
    min_doses: Annotated[int, Field(ge=0, le=1_000_000)] | Literal["vial"] | None = setting(
        None,
        "In the firm weeks, the least shipment and the least first doses at a centre; 0 or empty for no least. "
        "`vial` is one vial for each of `centres.days_open`.",
    )
    budget: Amount | None = setting(
        None, "Most that the area may spend in any scenario, hospital care apart. It replaces the regret limits."
    )
    weekly_budget: float | None = _declared("weekly_budget")
    staff: Amount | None = setting(
        None, "Most doses that all the area's centres can give in a week; empty for no limit."
    )
    objective: _Objective = _declared("objective")
    gap: float = _declared("gap")
    steadiness: float = _declared("steadiness")
    time_limit: float | None = _declared("time_limit")
    workers: int | None = _declared("workers")
    method: _Method = _declared("method")
    solver: str = _declared("solver")
    scheduler: str | None = _declared("scheduler")
    seed: int = setting(1, "Fixes the value that each site draws from a range.", ge=0, lt=2**31)

    files: Files = setting(Files(), "Input tables.")
    reading: dict[str, ReadOptions] = setting({}, "For a key of `files`, how to read that file.")
    area: Area = setting(Area(), "Which part of the country is planned.")
    network: Network = setting(Network(), "Demand points, coverage and lanes.")
    centres: Centres = setting(Centres(), "Which centres the plan may open.")
    queue: Queue = setting(Queue(), "The queue that sets each centre's weekly doses.")
    storage: Storage = setting(Storage(), "Levels, losses and disruption.")
    epidemic: Epidemic = setting(Epidemic(), "The scale of the epidemic.")
    calibration: Calibration = setting(Calibration(), "How the epidemic is fitted to admissions.")
    quality: Quality = setting(Quality(), "How much bad data stops a run.")
    risk_classes: dict[Identifier, RiskClass] = setting({}, "Risk classes, by identifier.", max_length=100)
    vaccines: dict[Identifier, Vaccine] = setting({}, "Vaccines, by identifier.", max_length=50)
    scenarios: dict[Identifier, Scenario] = setting({}, "Scenarios, by identifier.", max_length=200)
    variants: dict[Identifier, Variant] = setting({}, "An epidemic's variants, by name.", max_length=50)
    fetch: dict[str, Address | Download] = setting(
        {},
        "For a key of `files`, the address from which that file is refreshed. `${NAME}` takes an environment variable. "
        "For a token, give `{address: …, headers: {NAME: VALUE}}`.",
        repr=False,
    )
    options: dict[Annotated[str, Field(min_length=1, max_length=100)], dict[str, Any]] = setting(
        {}, "What-ifs for `vdn study options`, by name. Each is some settings, as in `{budget: 800000}`.", max_length=50
    )
    assumed: dict[str, str] = setting(
        {}, "For a setting that is the case's own assumption, the reason. A star stands for any text."
    )
    assumed_earlier: dict[str, Annotated[list[str], Field(min_length=2, max_length=2)]] = setting(
        {}, "The assumptions behind an `instance`: each setting's value and reason. `vdn advance` writes them."
    )

    def download(self, key: str) -> Download:
        """An entry of `fetch`, however it is written."""
        entry = self.fetch[key]
        return Download(address=entry) if isinstance(entry, str) else entry

    @field_validator("fetch", mode="before")
    @classmethod
    def _downloads(cls, given: Any) -> Any:
        """Pydantic's own message would quote the entry, token and all."""
        for key, entry in given.items() if isinstance(given, dict) else ():
            try:
                Download.model_validate({"address": entry} if isinstance(entry, str) else entry)
            except ValidationError:
                raise ValueError(f"Give {key} an address, or {{address: …, headers: {{NAME: VALUE}}}}") from None
        return given

    @field_validator("currency")
    @classmethod
    def _a_currency(cls, value: str) -> str:
        if not INSTANCE_SETTINGS["currency"].allows(value):
            raise ValueError(INSTANCE_SETTINGS["currency"].cure.rstrip("."))
        return value

    @field_validator("pace", "priority", "min_doses", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, check: ValidatorFunctionWrapHandler, about: ValidationInfo) -> Any:
        try:
            return check(value)
        except ValidationError:
            wanted = {"pace": "a share from 0 to 1, or `observed`", "priority": "a list of classes, `best` or `none`"}
            wanted["min_doses"] = "a whole number from 0 to 1,000,000, or `vial`"
            raise ValueError(f"Give {wanted[str(about.field_name)]}") from None

    @field_validator("start_date", mode="before")
    @classmethod
    def _a_date(cls, value: Any) -> Any:
        value = f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else value
        if not INSTANCE_SETTINGS["start_date"].allows(value):
            raise ValueError(INSTANCE_SETTINGS["start_date"].cure.rstrip("."))
        return value


BUILD_KEYS = (
    *("seed", "area", "network", "centres", "queue", "storage", "epidemic", "quality"),
    *("risk_classes", "vaccines", "scenarios", "variants"),
)
"""Settings that only shape the building of an instance, and so mean nothing beside `instance`."""

LIMIT_SETTINGS = ("budget", "staff", "pack_doses", "min_doses", "pace", "priority")
"""A planner's limits, which also apply beside `instance`."""

LIMIT_FIELDS = {
    "risk_classes": ("uptake", "booster_uptake", "pace", "priority", "from_week", "to_week"),
    "vaccines": ("pack_doses", "min_doses"),
    "scenarios": ("budget",),
}
"""The fields of each kind of entry that can also be set beside `instance`."""
