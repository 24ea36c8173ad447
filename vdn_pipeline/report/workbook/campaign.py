"""The sheets of a campaign that is under way: what was amended, and what the weeks gone came to."""

import pandas as pd

from vdn_pipeline.base.words import money_sign
from vdn_pipeline.model.format.signed import DOSE_ACCOUNT
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.firm import DOSES
from vdn_pipeline.report.workbook.sheet import Sheet, when

_ACTIONS = {0: "Ship"} | {dose: f"Give {name}" for dose, name in DOSES.items()}
_TERMS = {"order_weeks": "Placing orders", "purchase": "Doses bought", "vaccination": "Giving the doses"}


def amendments(contents: Contents) -> Sheet:
    rows = contents.table("plan_amendments").sort_values(["week", "dose"], kind="stable", ignore_index=True)

    def named(column: str, names: dict[str, str]) -> pd.Series:
        return rows[column].map(names).fillna(rows[column]).astype("str")

    table = pd.DataFrame(
        {
            "Action": rows["dose"].map(_ACTIONS),
            **when(contents, rows["week"]),
            "Vaccine": named("vaccine", contents.vaccines),
            "Signed (doses)": rows["signed"],
            "Now (doses)": rows["planned"],
            "Change (doses)": rows["planned"] - rows["signed"],
            "From": named("origin", contents.sites),
            "To or at": named("site", contents.sites),
            "People of": named("point", contents.points),
            "Risk class": named("risk_class", contents.classes),
            "Why": rows["reason"],
            "From id": rows["origin"],
            "To or at id": rows["site"],
        }
    )
    weeks = contents.calendar.name(1, contents.signed_weeks)
    if table.empty:
        table = pd.DataFrame({"Action": [f"All that was signed for {weeks} is kept."]})
    return Sheet("Amendments", f"What differs from what was signed for {weeks}, and why.", table, frozen_columns=1)


def so_far(contents: Contents) -> Sheet:
    doses, spent = contents.table("instance_past_doses").set_index("vaccine"), contents.table("instance_spent")
    signs = {name: 1 if place < 4 else -1 for place, name in enumerate(DOSE_ACCOUNT)}
    lines = (doses[list(signs)] * signs).rename(columns=DOSE_ACCOUNT, index=contents.vaccines).T + 0.0
    lines.loc["Doses in stock now."] = lines.sum()
    money = spent.set_index("term")["euros"].rename(lambda term: f"{_TERMS.get(term, term.capitalize())}.")
    money["Spent in all."] = money.sum()
    table = pd.concat([lines.add_suffix(" (doses)"), money.to_frame(f"Cost ({money_sign()})")])
    about = f"Every dose and what was spent before {contents.calendar.name(1)}, from the records and the signatures."
    return Sheet(
        "So far", about, table.rename(lambda item: item.rstrip(".")).rename_axis("Item").reset_index(), frozen_columns=1
    )
