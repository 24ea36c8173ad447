"""Packs the scenarios' last flows and prices into a `WarmStart`, and takes them out for another solve."""

from collections.abc import Mapping, Sequence

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.program import Layout
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.warm_start import WarmStart


def packed(scenarios: Sequence[str], by_objective: Mapping[str, Sequence[Start | None]]) -> WarmStart:
    arrays: dict[str, Array] = {}
    for objective, starts in by_objective.items():
        for name, start in zip(scenarios, starts, strict=True):
            if start is None or start.layout is None or not start.unit > 0:
                continue
            key, prices = _key(name), np.append(start.y, start.euro) / start.unit
            arrays |= {f"{key}.{objective}.{side}": a.astype(np.float32) for side, a in (("x", start.x), ("y", prices))}
            for side, families in start.layout._asdict().items():
                arrays |= {f"{key}.{side}.{family}": cells for family, cells in families.items()}
    return WarmStart(arrays)


def borrowed(warm: WarmStart | None, objective: str, scenarios: Sequence[str], sites: int) -> list[Start] | None:
    """A start for each scenario, or None unless all have one from a network of as many sites."""
    starts = []
    for key in map(_key, scenarios):
        if warm is None or f"{key}.{objective}.x" not in warm.arrays:
            return None
        x, y = (warm.arrays[f"{key}.{objective}.{side}"].astype(float) for side in "xy")
        layout = Layout(*(_under(warm, f"{key}.{side}.") for side in Layout._fields))
        if len(layout.rows["balance"]) != sites:
            return None
        starts.append(Start(x, y[:-1], float(y[-1]), layout, 1.0, is_borrowed=True))
    return starts


def _key(scenario: str) -> str:
    return scenario.encode().hex()


def _under(warm: WarmStart, prefix: str) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in warm.arrays.items() if name.startswith(prefix)}
