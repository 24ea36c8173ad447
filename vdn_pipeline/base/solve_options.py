"""What a caller may choose about a solve: in a case, as flags of `vdn solve`, and as arguments of the API."""

from dataclasses import dataclass
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.objectives import CHOICES, OBJECTIVES, Objective
from vdn_pipeline.base.setting import declare, declared


@dataclass(frozen=True)
class SolveOptions:
    objective: str = declare("What the plan minimises.", str, "deaths", choices=CHOICES)
    gap: float = declare(
        "Proven relative gap at which the solver stops, such as 0.01 for 1%.",
        float,
        0.01,
        low=0,
        high=1,
        open_ends=(False, True),
    )
    time_limit: float | None = declare(
        "Seconds after which the best plan so far is taken; empty for none.",
        float,
        None,
        low=0,
        high=1e12,
        open_ends=(True, False),
        metavar="S",
    )
    workers: int | None = declare(
        "Solver processes; empty for one on each core.", int, None, low=1, high=4096, metavar="N"
    )
    method: str = declare("Solution method; `auto` goes by size.", str, "auto", choices=("auto", "exact", "national"))
    solver: str = declare("The Pyomo solver of the exact method.", str, "highs")
    scheduler: str | None = declare(
        "Address of a Dask scheduler; empty for local processes.", str, None, metavar="ADDRESS"
    )
    steadiness: float = declare(
        "Share of the objective that may be given up to stay near an earlier plan, such as the one last signed.",
        float,
        0.002,
        low=0,
        high=1,
        metavar="SHARE",
    )

    def __post_init__(self) -> None:
        problems = [
            f"{name.replace('_', ' ')} is {value!r}. {setting.cure}"
            for name, setting in SOLVE_OPTIONS.items()
            if not setting.allows(value := getattr(self, name)) and not (name == "objective" and value in OBJECTIVES)
        ]
        if problems:
            raise InputError(*problems)

    @classmethod
    def of(cls, source: Any) -> "SolveOptions":
        """From a case, or from a command's arguments."""
        return cls(**{name: getattr(source, name) for name in SOLVE_OPTIONS})

    @property
    def minimises(self) -> Objective:
        return OBJECTIVES[self.objective]


SOLVE_OPTIONS = declared(SolveOptions)
