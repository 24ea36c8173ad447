"""The rules on lots and on the road."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.replay.grid import SITE_WEEK
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.plan_rows import LANE
from vdn_pipeline.model.replay.violations import Violations, passes

_SENT = ("scenario", *LANE, "week")


def on_the_road(ledger: Ledger, found: Violations) -> None:
    shipments, weeks = ledger.rows["shipments"], ledger.instance.weeks
    if (late := ledger.due >= weeks).any():
        found.unless_rounding(
            "transit", shipments.where(late), _SENT, "{doses:,.2f} doses would arrive after the last week"
        )
    for book in ledger.books.values():
        sent = book.sent
        stale = sent.where((sent["lot"] < sent["due"]) & (sent["lot"] >= sent["week"]) & (sent["due"] < weeks))
        found.unless_rounding("transit", stale, _SENT, "{doses:,.2f} doses would expire on the road")
    if len(ledger.instance.tables["shut_lanes"]):
        keys = ("origin", "destination", "week")
        shut = np.isin(
            ledger.grid.flat(shipments, keys), ledger.grid.flat(ledger.grid.columns("shut_lanes", *keys), keys)
        )
        found.unless_rounding(
            "shut_lane", shipments.where(shut), _SENT, "{doses:,.2f} doses are sent while the lane is shut"
        )


def lots_are_there(ledger: Ledger, found: Violations) -> None:
    """A site that is short of the vaccine altogether is listed under the rule `stock`."""
    for vaccine, book in ledger.books.items():
        for week, cells, doses in book.lacking:
            scenario, site, lot = cells.T
            at = scenario, site, vaccine, week
            rows = pd.DataFrame(dict(zip(SITE_WEEK, at, strict=True)) | {"excess": doses, "lot": _named(lot, ledger)})
            size = ledger.available[at]
            text = "{excess:,.2f} more doses {lot} are sent or written off than the site holds"
            found.coded("lot", rows[passes(doses, 0, size) & ~passes(-ledger.stock[at], 0, size)], SITE_WEEK, text)


def firm_lots(ledger: Ledger, found: Violations) -> None:
    """In a firm week, every scenario sends the same lots."""
    for book in ledger.books.values() if ledger.instance.firm_weeks else ():
        keys = [*_SENT[1:], "lot"]
        firm = book.sent.where((book.sent["week"] < ledger.instance.firm_weeks) & (book.sent["lot"] < book.weeks))
        rows = firm.table.groupby(keys, as_index=False)["doses"].agg(["min", "max", "count"])
        rows["min"] *= rows["count"] >= len(ledger.instance.scenarios)
        rows = rows.assign(excess=rows["max"] - rows["min"], lot=_named(rows["lot"].to_numpy(), ledger))
        text = "shipments {lot} differ between scenarios in a firm week, from {min:,.2f} to {max:,.2f}"
        found.coded("firm_weeks", rows[passes(rows["max"], rows["min"])], _SENT[1:], text)


def _named(lots: np.ndarray, ledger: Ledger) -> list[str]:
    return [f"to be used by week {lot + 1}" if lot < ledger.instance.weeks else "with no date" for lot in lots]


RULES = (on_the_road, lots_are_there, firm_lots)
