"""The path under which programs import the errors."""

from vdn_pipeline.base.errors import (
    BusyError,
    InputError,
    InputWarning,
    NoPlanError,
    SolverError,
    StorageError,
    VdnError,
)

__all__ = ["BusyError", "InputError", "InputWarning", "NoPlanError", "SolverError", "StorageError", "VdnError"]
