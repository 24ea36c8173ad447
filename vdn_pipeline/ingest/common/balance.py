"""The check that every reader ends with: what is kept and what is set aside add up to what the file holds."""

import math

from vdn_pipeline.base.errors import InputError


def check_balance(label: object, unit: str, own: float, kept: float, aside: float) -> None:
    """`own` is summed from the file's cells, `kept` from the table that is handed on, and `aside` from the notes."""
    if not math.isclose(own, kept + aside, rel_tol=1e-7, abs_tol=0.1):
        raise InputError(
            f"{label}: the file holds {own:,.0f} {unit}, but {kept:,.0f} were kept and {aside:,.0f} set aside, which "
            f"leaves {own - kept - aside:,.0f} unexplained. This is a fault of the reader: please report it. "
            "Until then, save the table with one row for each figure and no totals."
        )
