"""Packs the scenarios' last flows and prices into a `WarmStart`, and takes them out for another solve."""

from collections.abc import Mapping, Sequence

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.program import Layout
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.unchanged import Mended
from vdn_pipeline.solver.warm_start import WarmStart, part_name

_VECTORS = ("x", "y", "segments", "gates")
_MENDED = "mended"


def packed(
    scenarios: Sequence[str], by_objective: Mapping[str, Sequence[Start | None]], solve: str = "plan"
) -> WarmStart:
    arrays: dict[str, Array] = {}
    for objective, starts in by_objective.items():
        for name, start in zip(scenarios, starts, strict=True):
            if start is None or start.layout is None or not start.unit > 0:
                continue
            key, vectors = (
                part_name(name, solve),
                (start.x, np.append(start.y, start.euro) / start.unit, *(start.design or ())),
            )
            own = {side: vector.astype(np.float32) for side, vector in zip(_VECTORS, vectors, strict=False)}
            arrays |= {f"{key}.{objective}.{side}": a for side, a in (own | {"unit": np.array(start.unit)}).items()}
            for side, families in start.layout._asdict().items():
                arrays |= {f"{key}.{side}.{family}": cells for family, cells in families.items()}
    return WarmStart(arrays)


def borrowed(
    warm: WarmStart | None, objective: str, scenarios: Sequence[str], sites: int, solve: str = "plan"
) -> list[Start] | None:
    """A start for each scenario, or None unless all have one from a network of as many sites."""
    starts = []
    for key in (part_name(name, solve) for name in scenarios):
        if warm is None or not (own := warm.part(f"{key}.{objective}").arrays):
            return None
        x, y, *design = (own[side].astype(float) for side in _VECTORS if side in own)
        layout, unit = Layout(*(warm.part(f"{key}.{side}").arrays for side in Layout._fields)), float(own["unit"])
        if len(layout.rows["balance"]) != sites:
            return None
        relaxed = (design[0], design[1]) if design else None
        starts.append(Start(x, y[:-1] * unit, float(y[-1]) * unit, layout, unit, is_borrowed=True, design=relaxed))
    return starts


def packed_flows(scenarios: Sequence[str], objective: str, flows: Sequence[Mended | None]) -> WarmStart:
    each = [(part_name(name, _MENDED), own._asdict()) for name, own in zip(scenarios, flows, strict=True) if own]
    return WarmStart({f"{key}.{objective}.{field}": array for key, own in each for field, array in own.items()})


def borrowed_flows(warm: WarmStart, objective: str, scenario: str) -> Mended | None:
    own = warm.part(f"{part_name(scenario, _MENDED)}.{objective}").arrays
    return Mended(**own) if own else None
