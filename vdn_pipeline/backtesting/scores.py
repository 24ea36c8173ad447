"""How far the forecasts were from what came, and what to make of that."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vdn_pipeline.backtesting.forecasts import forecasts
from vdn_pipeline.base import words
from vdn_pipeline.calibration.fit import Observed
from vdn_pipeline.calibration.intervals import ENDS

SCORE_COLUMNS = {
    "figure": "admissions or deaths.",
    "kind": "Of the areas that are scored: national, region or department.",
    "weeks_ahead": "1, 2, 3, 4 or all.",
    "forecasts": "How many are scored.",
    "error_share": "Their absolute errors, summed, as a share of what came.",
    "like_this_week_share": "The same for the forecast that nothing changes.",
    "bias_share": "Their sum over what came, less 1.",
    "held_share": "The share of their 90% intervals that held what came.",
    "interval_score": "The intervals' widths, plus 20 times each miss, over what came. Lower is better.",
}
HEADINGS = {
    "figure": "Figure",
    "kind": "Area",
    "weeks_ahead": "Weeks ahead",
    "forecasts": "Forecasts",
    "error_share": "Error",
    "like_this_week_share": "“Like this week”",
    "bias_share": "Bias",
    "held_share": "90% ranges that held",
    "interval_score": "Interval score",
}
_CLEARLY = 0.9
"""An error is better than another if it is under this share of it."""
_ENOUGH_HELD = 0.8
_ENOUGH_CUTS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`verdict` says in one sentence how far to trust the forecasts."""

    forecasts: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def scores(self) -> pd.DataFrame:
        rows = self.forecasts.assign(weeks_ahead=(self.forecasts["week"] - self.forecasts["cut_week"]).astype("str"))
        rows = pd.concat([rows.assign(weeks_ahead="all"), rows[rows["kind"] == "national"].sort_values("weeks_ahead")])
        groups = rows.groupby(["figure", "kind", "weeks_ahead"], sort=False)
        table = pd.DataFrame([(*keys, *score(part).values()) for keys, part in groups], columns=list(SCORE_COLUMNS))
        return table.sort_values("figure", kind="stable", ignore_index=True)

    @property
    def verdict(self) -> str:
        rows = self.scores.query("weeks_ahead == 'all'").drop_duplicates("figure").set_index("figure")
        is_better = rows["error_share"] < _CLEARLY * rows["like_this_week_share"]
        held, cuts = (
            rows["held_share"] @ rows["forecasts"] / rows["forecasts"].sum(),
            self.forecasts["cut_week"].nunique(),
        )
        if cuts < _ENOUGH_CUTS:
            trust = "It is too early to say how far to trust the forecasts here"
        elif is_better.all():
            trust = "Trust the forecasts here more than “like this week”"
        elif is_better.any():
            trust = f"Trust only the forecasts of {is_better.idxmax()} here more than “like this week”"
        else:
            trust = "Trust the forecasts here no more than “like this week”"
        errors = " and ".join(
            f"{words.percent(row.error_share)} for {row.Index} (against {words.percent(row.like_this_week_share)}"
            f"{' for “like this week”' * (cuts < _ENOUGH_CUTS)})"
            for row in rows.itertuples()
        )
        return (
            f"{trust}: from {words.count(cuts, 'past date')}, up to four weeks ahead, they were off by {errors}, and "
            f"{'only ' * bool(held < _ENOUGH_HELD)}{words.percent(held)} of their 90% ranges held."
        )

    @property
    def findings(self) -> list[str]:
        no_deaths = ["No deaths are on record for these weeks, so their forecasts are unchecked."]
        return [self.verdict, *no_deaths * ("deaths" not in set(self.forecasts["figure"])), *self.notes]

    def write(self, folder: str | Path) -> None:
        """Write scores.csv and forecasts.csv."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.scores.to_csv(Path(folder) / "scores.csv", index=False)
        self.forecasts.to_csv(Path(folder) / "forecasts.csv", index=False)

    def __repr__(self) -> str:
        scores = self.scores
        shown = scores.assign(**scores.filter(like="_share").map(words.percent)).round(2).rename(columns=HEADINGS)
        return "\n".join([shown.to_string(index=False), "", *self.findings])


def backtest_of(observed: Observed, keep_last_week: bool, progress: Callable[[str], None] | None = None) -> Backtest:
    made = forecasts(observed, keep_last_week, progress=progress)
    return Backtest(made.table, made.notes)


def score(rows: pd.DataFrame) -> dict[str, float]:
    """Of some rows of a table of forecasts. The interval score is Gneiting and Raftery's."""
    came, total = rows["observed"], max(rows["observed"].sum(), 1)
    missed = (rows["low"] - came).clip(lower=0) + (came - rows["high"]).clip(lower=0)
    return {
        "forecasts": len(rows),
        "error_share": (rows["forecast"] - came).abs().sum() / total,
        "like_this_week_share": (rows["like_this_week"] - came).abs().sum() / total,
        "bias_share": (rows["forecast"] - came).sum() / total,
        "held_share": (missed == 0).mean(),
        "interval_score": (rows["high"] - rows["low"] + missed / ENDS[0]).sum() / total,
    }
