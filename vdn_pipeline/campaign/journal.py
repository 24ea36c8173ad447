"""All that a campaign's present follows from: how it opened, what was decided, and what was recorded.

A case and an advance both add to a journal, and `standing.py` works out the present from that alone. So both agree.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.instance_settings import MAX_WEEKS
from vdn_pipeline.campaign.decisions import DECIDED_TABLES, Decisions
from vdn_pipeline.campaign.doses import placed
from vdn_pipeline.campaign.horizon import last_weeks, resized
from vdn_pipeline.campaign.records import RECORD_TABLES, Recorded, Records
from vdn_pipeline.campaign.signatures import read_checked, read_signatures
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.version import FORMAT_VERSION
from vdn_pipeline.model.fingerprint import digest
from vdn_pipeline.model.format.folders import empty_table, read_object, with_types, write_folder
from vdn_pipeline.model.format.signed import SIGNED_TABLES
from vdn_pipeline.model.instance import Instance, read_quietly, write_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import Doses

ABOUT = "journal.json"
_TABLES = DECIDED_TABLES | RECORD_TABLES


@dataclass(frozen=True, eq=False)
class Journal:
    """`window` is the weeks that a rolling horizon plans, and `ends` the campaign week to which each table has figures.

    `scenario` is the one that the past followed, if that was said. `fitted` is the opening with its epidemic as last
    fitted. `case` says where admissions and signatures lie, and is not stored.
    """

    opening: Instance
    window: int
    ends: Mapping[str, int]
    decisions: Decisions = field(default_factory=Decisions)
    records: Records = field(default_factory=Records)
    scenario: str | None = None
    fitted: Instance | None = None
    case: Case | None = None

    @classmethod
    def begun(cls, instance: Instance, earlier: "Journal | None" = None) -> "Journal":
        """With an instance as its opening. An `earlier` journal adds what it knows of the weeks to come."""
        tail, decisions = instance.epidemic.tail_weeks if instance.epidemic else 0, Decisions.of_instance(instance)
        ends = {name: instance.calendar.campaign_week(instance.weeks) for name in last_weeks(instance.tables, 0, tail)}
        opening = instance
        if decisions:
            orders = instance["signed_orders"]
            unsigned = {name: instance[name][:0] for name in SIGNED_TABLES}
            opening = instance.replace(unsigned | {"signed_orders": orders[orders["week"] > instance.signed_weeks]})
        if earlier is None:
            return cls(opening, instance.weeks, ends, decisions)
        source = earlier.fitted or earlier.opening
        opening = resized(opening, max(opening.weeks, source.weeks_done + source.weeks - instance.weeks_done), source)
        return cls(opening, instance.weeks, earlier.ends, earlier.decisions, case=earlier.case)

    @property
    def weeks(self) -> int:
        """From the opening to the end of the plan."""
        return self.records.gone + self.window if self.opening.horizon == "rolling" else self.opening.weeks

    @property
    def followed(self) -> str:
        """The scenario whose losses and delays are assumed where the records are silent."""
        return self.scenario or str(self.opening["scenarios"].set_index("scenario")["probability"].idxmax())

    @cached_property
    def doses(self) -> Doses | None:
        recorded = self.records.kinds.get("doses")
        return placed(recorded, self.opening, self.decisions) if recorded else None

    def recording(self, records: Records, cure: str) -> "Journal":
        """`cure` ends the error for records that leave no week to plan."""
        is_rolling = self.opening.horizon == "rolling"
        if records.gone >= (MAX_WEEKS - self.window - self.opening.weeks_done if is_rolling else self.opening.weeks):
            last = next(one for one in records.kinds.values() if max(one.weeks, default=0) >= records.gone)
            raise InputError(
                f"{last.name}: its figures reach {self.opening.calendar.name(records.gone)}, so no week is left to "
                f"plan. {'Correct the later rows' if is_rolling else cure}."
            )
        return replace(self, records=records)

    def signing(self, folder: Path | None) -> tuple["Journal", list[str]]:
        """With the signatures of a folder, and a note on any that the records have not reached."""
        calendar, signatures = self.opening.calendar, read_signatures(folder)
        present = calendar.campaign_week(self.records.gone + 1)
        notes = [
            f"{one.folder} was signed for {calendar.whole.name(one.first_week, one.decisions.weeks[-1])}, but the plan "
            f"begins in week {present}. It is not used until the records reach it."
            for one in signatures
            if one.first_week > present
        ]
        reached = [one.decisions for one in signatures if one.first_week <= present]
        return replace(self, decisions=self.decisions.then(*reached)) if reached else self, notes


_JOURNALS: WeakKeyDictionary[Instance, Journal] = WeakKeyDictionary()
"""An instance that is changed in any way is another object, and so begins a journal of its own."""


def journal_of(instance: Instance) -> Journal | None:
    return _JOURNALS.get(instance)


def with_journal(instance: Instance, journal: Journal | None) -> Instance:
    """A copy, since the journal may hold the instance itself, which would then never be freed."""
    if journal is not None:
        _JOURNALS[instance := replace(instance)] = journal
    return instance


def near_of(instance: Instance) -> Plan | None:
    """What the plan last signed would do in this instance's weeks."""
    return journal.decisions.outlook(instance.calendar) if (journal := journal_of(instance)) else None


def stamp(instance: Instance) -> str:
    """Tells whether an instance folder was corrected. Its regret limits apart, and an order that was chosen for it."""
    tables = dict(instance.tables) | {"scenarios": instance["scenarios"].drop(columns="regret_limit")}
    if len(tables.pop("priority_orders")):
        tables["risk_classes"] = tables["risk_classes"].drop(columns="priority")
    return digest(
        instance.settings_in_use,
        {name: table.dropna(axis=1, how="all") for name, table in tables.items() if len(table)},
    )


def write_journal(journal: Journal, instance: Instance, folder: Path) -> None:
    """`instance` is the present that follows from it. Nothing is written where that tells all."""
    kinds = journal.records.kinds
    if not (kinds or journal.decisions or journal.fitted or instance.horizon == "rolling"):
        return
    tables = {
        name: with_types(kinds[name].table, t) if name in kinds else empty_table(t) for name, t in RECORD_TABLES.items()
    }
    about = {"instance": stamp(instance), "window": journal.window, "ends": journal.ends, "scenario": journal.scenario}
    about |= {"gone": journal.records.gone, "recorded": sorted(kinds), "unrecorded": sorted(journal.records.unrecorded)}
    about["regret_limits"] = digest(instance["scenarios"][["regret_limit"]])
    write_folder(folder, {**journal.decisions.tables, **tables}, _TABLES, ABOUT, about)
    for name, own in (("opening", journal.opening), ("fitted", journal.fitted)):
        if own:
            write_instance(own, folder / name)


def read_journal(instance: Instance, folder: Path, *, is_editable: bool = False) -> Journal | None:
    """None if the folder has none, or if the instance is no longer the one that followed from it.

    A run may raise the regret limits afterwards. In a case, which `is_editable`, that is a correction like any other.
    """
    about = read_object(folder / ABOUT, FORMAT_VERSION) if (folder / ABOUT).is_file() else {}
    if not about or about.get("instance") != stamp(instance):
        return None
    if is_editable and about.get("regret_limits") != digest(instance["scenarios"][["regret_limit"]]):
        return None
    tables = read_checked(folder, _TABLES)
    try:
        kinds = {
            name: Recorded(
                f"the {name} on record",
                with_types(tables[name], RECORD_TABLES[name]).set_axis(np.zeros(len(tables[name]), int)),
            )
            for name in about["recorded"]
        }
        records = Records(int(about["gone"]), kinds, frozenset(about["unrecorded"]))
        window, ends, scenario = int(about["window"]), dict(about["ends"]), about["scenario"]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{folder / ABOUT}: it is damaged. Restore it, or remove {folder} to go on without it."
        ) from None
    fitted = read_quietly(folder / "fitted") if (folder / "fitted").is_dir() else None
    return Journal(read_quietly(folder / "opening"), window, ends, Decisions(tables), records, scenario, fitted)
