"""The rules of the firm weeks."""

import pandas as pd

from vdn_pipeline.model.format.tables import PLAN_TABLES
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.plan_rows import AMOUNTS
from vdn_pipeline.model.replay.violations import Violations, passes


def _firm_rows(ledger: Ledger, table: str) -> tuple[pd.DataFrame, list[str]]:
    """A table's rows in the firm weeks, with their amounts as `amount`, and its keys after the scenario."""
    rows = ledger.rows[table]
    rows = rows[rows["week"] < ledger.instance.firm_weeks]
    return rows.assign(amount=rows[AMOUNTS[table]]), PLAN_TABLES[table].key_names[1:]


def firm_weeks(ledger: Ledger, found: Violations) -> None:
    """In the firm weeks, every scenario has the same rows."""
    for table in ("orders", "shipments", "vaccinations", "missed_doses") if ledger.instance.firm_weeks else ():
        rows, keys = _firm_rows(ledger, table)
        cells = rows.groupby(keys, as_index=False)["amount"].agg(most="max", least="min", scenarios="size")
        cells["least"] *= cells["scenarios"] >= len(ledger.grid.axes["scenario"])
        differing = cells.assign(excess=cells["most"] - cells["least"])[passes(cells["most"], cells["least"])]
        text = f"{table} differ between scenarios in a firm week, from {{least:,.2f}} to {{most:,.2f}}"
        found.coded("firm_weeks", differing, [key for key in keys if key != "dose"], text)


def whole_packs(ledger: Ledger, found: Violations) -> None:
    """In the firm weeks, a vaccine that comes in packs is ordered and sent in whole ones, and given to whole people."""
    packs = ledger.instance["vaccines"]["pack_doses"].to_numpy()
    for table in ("orders", "shipments", "vaccinations") if ledger.instance.firm_weeks else ():
        rows, keys = _firm_rows(ledger, table)
        pack = packs[rows["vaccine"]]
        unit = pack / pack if table == "vaccinations" else pack
        rows = rows.assign(unit=unit, excess=abs(rows["amount"] - (rows["amount"] / unit).round() * unit))
        text = f"{table} has {{amount:,.2f}} in a firm week, which is not a whole multiple of {{unit:g}}"
        found.coded(
            "pack_doses", rows[passes(rows["excess"], 0)], ["scenario", *(k for k in keys if k != "dose")], text
        )


RULES = (firm_weeks, whole_packs)
