"""Importing this loads all that a worker needs before its first task."""

from vdn_pipeline.base.memory import tune_memory

tune_memory()

from numba.core.registry import cpu_target  # noqa: E402

import vdn_pipeline.solver.entry  # noqa: E402, F401

cpu_target.target_context.refresh()  # which the first kernel would wait for
