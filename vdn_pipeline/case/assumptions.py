"""Which figures of a case are assumptions, for the report and the docs."""

import re
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from vdn_pipeline.base.instance_settings import EPIDEMIC_SETTINGS
from vdn_pipeline.case.fields import marks
from vdn_pipeline.case.keys import Leaf, covers, flatten, leaves
from vdn_pipeline.case.load import load_case
from vdn_pipeline.case.settings import BUILD_KEYS, Case

_FIGURES = (
    r"(?!.*\.(name|formula|unlisted_pairs|fill_gaps|farthest_km)$)"
    r"(weeks|currency|variability_weight|network|centres|queue|storage|epidemic|risk_classes|vaccines|scenarios)\b"
)
"""The settings that describe a country or its campaign, as against how files are read and plans solved."""


_PRESETS = {
    "cold_chain": "A preset from WHO's product pages of 2021, with the whole shelf life left at delivery.",
    "protection": "A preset, in part from Andrews et al. (NEJM 2022) against Delta, and in part invented.",
}


class Assumption(NamedTuple):
    """A setting that rests on neither the paper nor the user's data."""

    key: str
    value: Any
    reason: str


def assumptions(case: Case) -> list[Assumption]:
    """Assumed defaults that the case leaves as they are, and whatever it lists under `assumed`.

    Outside France, every figure that is still the French case's is an assumption.
    """
    own = [Assumption(leaf.key, leaf.value, reason) for leaf in _in_effect(case) if (reason := _reason(case, leaf))]
    return own + _earlier(case)


def _earlier(case: Case) -> list[Assumption]:
    """What the case's instance was built on, less the settings that the case has itself."""
    own = {leaf.key for leaf in _in_effect(case)}
    return [Assumption(key, *given) for key, given in case.assumed_earlier.items() if key not in own]


def settings_table(case: Case) -> pd.DataFrame:
    """One row for each setting in effect: setting, value (as text), assumed, description and reason."""
    rows = [
        (leaf.key, as_text(leaf.value), bool(reason := _reason(case, leaf)), leaf.field.description, reason)
        for leaf in _in_effect(case)
    ]
    rows += [
        (key, value, True, "A setting of the case that this one was advanced from.", why)
        for key, value, why in _earlier(case)
    ]
    return pd.DataFrame(rows, columns=["setting", "value", "assumed", "description", "reason"])


def as_text(value: Any) -> str:
    """A value as it could be written after `--set KEY=`."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {item}' for key, item in value.items())}}}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _in_effect(case: Case) -> list[Leaf]:
    idle = {"assumed", "assumed_earlier", "signed", *(BUILD_KEYS if case.instance else ())}
    travel = ("network.coverage_minutes", "network.speed_kmh", "network.unlisted_pairs")
    idle |= {"network.coverage_km"} if case.files.travel_times else set(travel)
    if not case.epidemic.is_described(case.files):
        idle |= {f"epidemic.{name}" for name in (*EPIDEMIC_SETTINGS, "immune_share")}
    if not case.quality.stated_population:
        idle.add("quality.max_total_gap")
    if not _is_french(case) or (case.area.regions and not {"93", "94"} & set(case.area.regions)):
        idle.add("area.corsica_region")
    if case.files.ages:
        idle |= {f"risk_classes.{key}.share" for key, entry in case.risk_classes.items() if entry.min_age is not None}
    used = [leaf for leaf in leaves(case) if not {leaf.key, leaf.key.partition(".")[0]} & idle]
    return [leaf for leaf in used if leaf.value not in (None, [], {})]


def _reason(case: Case, leaf: Leaf) -> str:
    for key, reason in case.assumed.items():
        if covers(key, leaf.key):
            return reason
    value, reason = case.assumed_earlier.get(leaf.key, ("", ""))
    if reason and (leaf.key == "weeks" or value == as_text(leaf.value)):
        return reason
    if leaf.key.startswith("vaccines.") and (preset := _PRESETS.get(leaf.key.rpartition(".")[2])):
        return preset
    if _french_values().get(leaf.key) != leaf.value:
        return ""
    reason = marks(leaf.field).get("assumed") or ""
    if _is_french(case) or case.instance or not re.match(_FIGURES, leaf.key):
        return reason
    is_unconverted = case.currency != _french_values()["currency"] and leaf.key.endswith(("price", "cost"))
    return f"Inherited from the French case{', in euros and not converted' * is_unconverted}. {reason}".strip()


def _is_french(case: Case) -> bool:
    return case.geography == _french_values()["geography"]


@cache
def _french_values() -> dict[str, Any]:
    return flatten(load_case("france"))
