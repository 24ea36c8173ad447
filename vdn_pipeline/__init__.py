"""Plans a national vaccination campaign. docs/api.md describes these names, none of which needs Dagster."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vdn_pipeline.api import (
        Solved,
        advance,
        backtest,
        build_instance,
        calibrate,
        read_results,
        sign,
        simulate,
        solve,
    )
    from vdn_pipeline.base.errors import InputError, NoPlanError, SolverError, VdnError
    from vdn_pipeline.case.load import load_case
    from vdn_pipeline.case.settings import Case
    from vdn_pipeline.model.instance import Instance, read_instance
    from vdn_pipeline.model.plan import Plan

__version__ = "0.1.0"
__all__ = [
    "Case",
    "InputError",
    "Instance",
    "NoPlanError",
    "Plan",
    "Solved",
    "SolverError",
    "VdnError",
    "advance",
    "backtest",
    "build_instance",
    "calibrate",
    "load_case",
    "read_instance",
    "read_results",
    "sign",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, which keeps `vdn --help` and the solver's workers quick to start."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (importlib.import_module(f"{__name__}.{module}") for module in ("base.errors", "case.load", "api"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
