"""The rules of the firm weeks."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.plan_rows import AMOUNTS, keys_of
from vdn_pipeline.model.replay.violations import Violations, passes


def _firm_rows(ledger: Ledger, table: str) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The keys and the amounts of a table's rows in the firm weeks."""
    rows = ledger.rows[table]
    is_firm = rows["week"] < ledger.instance.firm_weeks
    keys = {key: rows[key][is_firm] for key in keys_of(table)}
    return keys, rows[AMOUNTS[table]][is_firm]


def firm_weeks(ledger: Ledger, found: Violations) -> None:
    """In the firm weeks, every scenario has the same rows."""
    for table in ("orders", "shipments", "vaccinations", "missed_doses") if ledger.instance.firm_weeks else ():
        rows, amounts = _firm_rows(ledger, table)
        keys = [key for key in rows if key not in ("scenario", "dose")]
        code = ledger.grid.flat(rows, keys) * 3 + rows.get("dose", 1) - 1
        _, first, cell, scenarios = np.unique(code, return_index=True, return_inverse=True, return_counts=True)
        most, least = amounts[first], amounts[first]
        np.maximum.at(most, cell, amounts)
        np.minimum.at(least, cell, amounts)
        least *= scenarios >= len(ledger.grid.axes["scenario"])
        if (differ := passes(most, least)).any():
            cells = {key: rows[key][first] for key in keys} | {"most": most, "least": least, "excess": most - least}
            text = f"{table} differ between scenarios in a firm week, from {{least:,.2f}} to {{most:,.2f}}"
            found.coded("firm_weeks", pd.DataFrame(cells)[differ], keys, text)


def whole_packs(ledger: Ledger, found: Violations) -> None:
    """In the firm weeks, a vaccine that comes in packs is ordered and sent in whole ones, and given to whole people."""
    packs = ledger.instance.columns("vaccines")["pack_doses"]
    for table in ("orders", "shipments", "vaccinations") if ledger.instance.firm_weeks else ():
        rows, amounts = _firm_rows(ledger, table)
        pack = packs[rows["vaccine"]]
        unit = pack / pack if table == "vaccinations" else pack
        excess = abs(amounts - (amounts / unit).round() * unit)
        if (broken := passes(excess, 0)).any():
            cells = pd.DataFrame(rows | {"amount": amounts, "unit": unit, "excess": excess})[broken]
            text = f"{table} has {{amount:,.2f}} in a firm week, which is not a whole multiple of {{unit:g}}"
            found.coded("pack_doses", cells, [key for key in rows if key != "dose"], text)


RULES = (firm_weeks, whole_packs)
