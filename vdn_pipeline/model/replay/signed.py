"""The rules on what has been signed."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.violations import Violations, passes

_SHIPMENT = ["origin", "destination", "vaccine", "week"]
_APPOINTMENT = ["point", "centre", "risk_class", "vaccine", "week", "dose"]


def signed_weeks(ledger: Ledger, plan: Plan, found: Violations) -> None:
    """Every row of a signed week is as it was signed, or else is among the amendments with both its figures.

    Second doses are held to that only if any are signed.
    """
    if not ledger.instance.signed_weeks:
        return
    instance, amended = ledger.instance, plan["amendments"]
    for table, signed, keys, amount, listed in (
        ("shipments", "signed_shipments", _SHIPMENT, "doses", amended["dose"] == 0),
        ("vaccinations", "signed_appointments", _APPOINTMENT, "people", amended["dose"] > 0),
    ):
        own = plan[table][plan[table]["scenario"] == instance.scenarios[0]]  # the firm weeks hold the others to it
        told = amended[listed].assign(destination=amended["site"], centre=amended["site"], told=1.0)
        parts = [
            instance[signed][keys].assign(promised=instance[signed][amount]),
            own[keys].assign(amount=own[amount]),
            told[[*keys, "signed", "planned", "told"]],
        ]
        rows = pd.concat(parts).groupby(keys, as_index=False).sum()
        rows = rows[rows["week"] <= instance.signed_weeks]
        if "dose" in keys and not (instance[signed]["dose"] == 2).any():
            rows = rows[rows["dose"] != 2]
        expected = rows["planned"].where(rows["told"] > 0, rows["promised"])
        rows["excess"] = np.maximum(
            abs(rows["amount"] - expected), abs(rows["signed"] - rows["promised"]) * rows["told"]
        )
        text = f"{table} has {{amount:,.2f}} where {{promised:,.2f}} are signed, and no amendment says so"
        found.rows("signed", rows[passes(rows["excess"], 0, rows["amount"])], keys, text)


def signed_levels(ledger: Ledger, found: Violations) -> None:
    """Unless the centre is forced shut."""
    grid, instance, keys = ledger.grid, ledger.instance, ("site", "vaccine")
    if len(instance.tables["signed_levels"]):
        levels = grid.encode(instance["signed_levels"].merge(instance["site_levels"]))
        least = (
            grid.total(levels, keys, levels["capacity"]) * (instance["sites"]["forced"] != "shut").to_numpy()[:, None]
        )
        found.cells("signed", keys, least, ledger.capacity, "storage for {amount:,.2f} doses is signed, but not taken")
