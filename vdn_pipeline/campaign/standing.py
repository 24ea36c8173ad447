"""Where a campaign stands: the instance of the weeks that are left, from its journal."""

import pandas as pd

from vdn_pipeline.base.words import euros, number
from vdn_pipeline.campaign.equipment import bought, in_week, levels_by_week
from vdn_pipeline.campaign.floor import with_floor_shares
from vdn_pipeline.campaign.horizon import carried_on, resized
from vdn_pipeline.campaign.journal import Journal
from vdn_pipeline.campaign.limits import spending, with_budgets_left
from vdn_pipeline.campaign.outbreak import outbreak_after, past_transmission
from vdn_pipeline.campaign.overdue import as_called, with_everyone_owed, with_overdue
from vdn_pipeline.campaign.pace import with_observed_pace
from vdn_pipeline.campaign.people import history, in_whole_people, last_doses_after, people_after, summed, without_doses
from vdn_pipeline.campaign.records import at_sites
from vdn_pipeline.campaign.signed import signed_tables
from vdn_pipeline.campaign.stock import Stocks
from vdn_pipeline.campaign.supplies import as_delivered, expected_arrivals, on_deliveries, on_stock, orders_of
from vdn_pipeline.files.names import some
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import DOSES, NO_DATE
from vdn_pipeline.network.practice import from_week_one


def standing(journal: Journal, plan: Plan | None = None) -> tuple[Instance, list[str]]:
    """The instance whose week 1 follows the weeks gone, and notes. A `plan` stands in for records of doses."""
    present = _Present(journal, plan)
    if present.gone or present.doses or journal.decisions:
        present.count_people()
    present.count_doses()
    instance = with_floor_shares(with_observed_pace(present.instance()))
    return instance, present.notes + carried_on(instance, journal.ends)


def progress_of(instance: Instance) -> dict[str, float]:
    """What the weeks before an instance's first have left it."""
    lots = instance["lots"]
    on_hand = lots.loc[lots["week"] == 0, "doses"].sum()
    figures = {
        "people with one dose": instance["vaccinated"]["one_dose"].sum(),
        "people with two doses": instance["vaccinated"]["two_doses"].sum(),
        "second doses owed": instance["owed"]["people"].sum(),
        "doses in stock": instance["site_vaccines"]["initial_stock"].sum() + on_hand,
        "doses on their way": instance["arrivals"]["doses"].sum() + lots["doses"].sum() - on_hand,
        "sites equipped": instance["installed"]["site"].nunique(),
    }
    return {label: float(figure) for label, figure in figures.items()}


class _Present:
    """`tables` has what changes, in the opening's weeks."""

    def __init__(self, journal: Journal, plan: Plan | None) -> None:
        self.journal, self.records, self.decisions = journal, journal.records, journal.decisions
        self.opening = resized(journal.fitted or journal.opening, journal.weeks)
        self.alone, self.gone, self.doses = self.opening.only(journal.followed), journal.records.gone, journal.doses
        self.plan, self.is_recorded = plan or Plan({}), bool(self.records.kinds)
        planned = self.plan["vaccinations"][DOSES]
        self.given = self.doses.table if self.doses else planned[planned["week"] <= self.gone]
        self.withdrawn = self.doses.withdrawn if self.doses else planned[:0]
        self.notes = [*(self.doses.notes if self.doses else ())]
        self.notes += [note for kind, one in self.records.kinds.items() if kind != "doses" for note in one.notes]
        self.tables, self.owed, self.spent = dict[str, pd.DataFrame](), pd.DataFrame(), 0.0
        if self.gone:
            self._on_doses(plan is not None)

    def _on_doses(self, is_planned: bool) -> None:
        calendar, weeks = self.opening.calendar, self.opening.calendar.name(1, self.gone)
        if doses := self.doses:
            called = self.decisions.seen_from(calendar, "appointments").query("1 <= week <= @self.gone")
            is_decided = {*map(calendar.campaign_week, range(1, self.gone + 1))} <= {*self.decisions.weeks}
            instead = f", where the plan had {number(called['people'].sum())}" * is_decided
            real = doses.table.query("week > 0")["people"].sum()
            self.notes.append(f"{doses.source}: {number(real)} doses were given in {weeks}{instead}.")
            if blank := [calendar.campaign_week(week) for week in range(1, self.gone + 1) if week not in doses.weeks]:
                self.notes.append(f"{doses.source} has no row for week {some(blank)}, so no dose is counted there.")
        elif not is_planned:
            self.notes.append(f"No file gives the doses of {weeks}, so none is counted. Set files.doses.")

    def count_people(self) -> None:
        opening, before = self.opening, without_doses(self.alone, self.withdrawn)
        terms = self.decisions.seen_from(opening.calendar, "orders")
        switched = self.doses.switched if self.doses else None
        vaccinated, self.owed = people_after(before, self.given, self.gone, terms, switched)
        in_packs = opening["vaccines"]["pack_doses"].notna() & (opening.firm_weeks > 0)
        if self.gone and (whole := in_packs | bool(self.doses)).any():
            vaccines = opening["vaccines"].loc[whole, "vaccine"]
            vaccinated, self.owed = in_whole_people(self.alone, vaccinated, self.owed, vaccines)
        self.tables |= {"vaccinated": vaccinated, "owed": self.owed[:0], "doses_given": history(before, self.given)}
        self.tables |= signed_tables(opening, self.decisions, self.gone, self.notes) if self.decisions else {}
        if opening.fades:
            self.tables["last_doses"] = last_doses_after(before, self.given, vaccinated)
        if opening.epidemic and self.gone:
            self.tables["outbreak"], carried = outbreak_after(before, self.given, self.gone)
            self.tables["past_transmission"] = past_transmission(opening, self.gone)
            self.notes += carried

    def count_doses(self) -> None:
        alone, gone, kinds = self.alone, self.gone, self.records.kinds
        if not gone and not {"stock", "deliveries"} & set(kinds):
            return
        levels = levels_by_week(alone, self.decisions) if gone else {0: alone["installed"].merge(alone["site_levels"])}
        in_place = levels[in_week(levels, gone)]
        counts, listed = (
            at_sites(kinds[kind].table, alone, in_place) if kind in kinds else None for kind in ("stock", "deliveries")
        )
        orders = orders_of(alone, self.decisions).query("week <= @gone")
        expected = expected_arrivals(alone, orders)
        coming, stocks = as_delivered(expected, listed, self.records), Stocks(alone)
        flows = {
            "shipments": self.decisions.seen_from(alone.calendar, "shipments"),
            "delivered": coming,
            "given": self.given.rename(columns={"centre": "site", "people": "doses"}),
            "written_off": self.plan["write_offs"],
        }
        stocks.follow(gone, levels, flows, counts, self._horizon)
        is_dated = coming["use_by"] < NO_DATE
        lots = [alone["lots"].query("week > @gone"), coming[is_dated & (coming["week"] > gone)]]
        lots = [rows[alone["lots"].columns] for rows in (*lots, *(own.rows(gone) for own in stocks.lots.values()))]
        self.tables |= {
            "site_vaccines": stocks.table(),
            "arrivals": summed([coming[~is_dated]], "arrivals"),
            "lots": summed(lots, "lots"),
        }
        self.notes += on_deliveries(alone, self.records, expected)
        if not gone:
            return
        self.notes += on_stock(stocks, self.records) * self.is_recorded
        unordered = pd.Series(stocks.account["unrecorded"], stocks.axes["vaccine"])
        for rows, sign in ((coming, 1), (expected, -1)):
            unordered = unordered.add(sign * rows.groupby("vaccine")["doses"].sum(), fill_value=0)
        storage = bought(alone, self.decisions).query("week <= @gone")
        spent = spending(alone, gone, stocks, storage, orders, unordered, self.given.query("week > 0"))
        self.spent = spent["euros"].sum()
        self.tables |= {
            "installed": in_place,
            "past_doses": stocks.past_doses(),
            "spent": summed([alone["spent"], spent], "spent"),
        }

    def _horizon(self, week: int) -> int:
        """The last week of the plan that sent a week's shipments, as far as that is known."""
        if self.opening.horizon == "fixed":
            return self.opening.weeks
        return self.journal.window + (
            0 if len(self.plan["shipments"]) else max(week - max(self.opening.firm_weeks, 1), 0)
        )

    def instance(self) -> Instance:
        opening, gone = self.opening, self.gone
        if not self.tables:
            return opening
        tables = dict(opening.tables) | self.tables
        for name in (name for name, table in INSTANCE_TABLES.items() if gone and "week" in table.key_names):
            later = tables[name] if name in ("lots", "last_doses") else tables[name][tables[name]["week"] > gone]
            tables[name] = later.assign(**{key: later[key] - gone for key in ("week", "use_by") if key in later})
        tables["eligibility"] = from_week_one(tables["eligibility"], gone) if gone else tables["eligibility"]
        firm = max([opening.firm_weeks, *tables["signed_weeks"]["week"]])
        instance = opening.replace(
            tables, weeks=opening.weeks - gone, weeks_done=opening.weeks_done + gone, firm_weeks=firm
        )
        if len(self.owed):
            kept, overdue = as_called(instance, self.owed.assign(week=self.owed["week"] - gone))
            instance, missed = with_overdue(instance.replace({"owed": kept}), overdue)
            self.notes += missed
        if "vaccinated" in self.tables:
            is_redated = len(self.withdrawn) or (self.doses and not gone)
            instance, undated = with_everyone_owed(instance, opening.weeks if is_redated else gone)
            self.notes += undated
        if gone and budgets(instance) and self.is_recorded:
            cost = euros(self.spent, currency=instance.currency)
            self.notes.append(f"The weeks gone are estimated to have cost {cost}, which is taken off the budget.")
        return with_budgets_left(instance, self.spent, self.notes) if gone or self.decisions else instance
