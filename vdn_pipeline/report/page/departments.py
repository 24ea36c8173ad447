"""A page for each department, to print or forward: what arrives and when, which centre gives what, who is called."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents, contents_of
from vdn_pipeline.report.firm import DOSES, NESTING, firm_rows, lot_name, with_use_first
from vdn_pipeline.report.page.blocks import Listing
from vdn_pipeline.report.page.templates import template
from vdn_pipeline.report.rounding import whole_doses

FOLDER = "departments"
_WEEKS_IF_NONE_IS_FIRM = 2
Rows = dict[str, list[list[str]]]
"""Finished rows, by department."""


def write_departments(database: Path | Contents, folder: Path) -> None:
    """`folder` must not exist."""
    with contents_of(database) as contents:
        pages, page = _Pages(contents), template("department.html.jinja")
        sites = contents.table("report_sites").query("kind == 'department'").sort_values("name", kind="stable")
        files = list(_file_names(sites["name"]))
        folder.mkdir(parents=True)
        for site, file in zip(sites.itertuples(), files, strict=True):
            scope = f"{contents.sites[site.region]}. What to do in {contents.calendar.name(1, pages.last)}."
            listings, warnings = pages.listings(str(site.site)), pages.warnings(str(site.site))
            text = page.render(
                title=contents.title, name=site.name, scope=scope, listings=listings, warnings=warnings, links=[]
            )
            (folder / file).write_text(text, encoding="utf-8")
        links = [*zip(sites["name"], files, strict=True)]
        scope = "Each page stands alone, to print or forward."
        text = page.render(title=contents.title, name="Departments", scope=scope, listings=[], warnings=[], links=links)
        (folder / "index.html").write_text(text, encoding="utf-8")


def _file_names(names: Iterable[str]) -> Iterator[str]:
    """Letters and digits alone, no two alike, and none that Windows keeps for a device."""
    taken = {"index", "con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))}
    for name in names:
        bare = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
        stem = re.sub(r"[\W_]+", "-", bare)[:50].strip("-") or "department"
        free = next(one for n in range(1, len(taken) + 2) if (one := stem if n == 1 else f"{stem}-{n}") not in taken)
        taken.add(free)
        yield f"{free}.html"


class _Pages:
    def __init__(self, contents: Contents) -> None:
        self.contents, scenarios = contents, contents.table("report_scenarios")
        self.scenario = str(scenarios["scenario"].iloc[scenarios["probability"].argmax()])
        self.last = contents.firm_weeks or min(_WEEKS_IF_NONE_IS_FIRM, len(contents.weeks))
        self.home = contents.table("report_sites").set_index("site")["department"]
        self.when = {week: contents.calendar.name(week).replace("w", "W", 1) for week in contents.weeks}
        sent, given = self._near("plan_shipments"), self._near("report_centre_schedules")
        comes_from, goes_to = sent["origin"].map(self.home), sent["destination"].map(self.home)
        coming = sent[comes_from != goes_to]
        weeks = coming.merge(contents.table("instance_lanes"), how="left")["transit_weeks"].fillna(0).to_numpy(int)
        self.arriving = self._shipments(coming.assign(week=coming["week"] + weeks), goes_to)
        self.leaving = self._shipments(sent, comes_from)
        self.doses = [1, 2, *[3] * bool((given["dose"] == 3).any())]
        given = with_use_first(contents, given).assign(department=lambda rows: rows["centre"].map(self.home))
        self.given = self._sessions(given)
        self.called = self._by_class(given[given["dose"] != 2])
        later = contents.table("report_centre_schedules", self.scenario).query("week > @self.last and dose != 2")
        self.later = self._by_class(later.assign(department=later["centre"].map(self.home)))
        amended = contents.optional("plan_amendments").reindex(columns=["origin", "site"])
        self.amended = {*amended["site"].map(self.home), *amended["origin"].map(self.home)}

    def _near(self, name: str) -> pd.DataFrame:
        if self.contents.firm_weeks:
            return firm_rows(self.contents, name)
        rows = self.contents.table(name, self.scenario).query("week <= @self.last")
        return rows.assign(doses=whole_doses(rows, *NESTING[name])).query("doses > 0")

    def _shipments(self, sent: pd.DataFrame, department: pd.Series) -> Rows:
        contents, packs = self.contents, self.contents.table("instance_vaccines").set_index("vaccine")["pack_doses"]
        rows: Rows = {}
        sent = sent.assign(department=department[sent.index]).sort_values("week", kind="stable")
        for row in sent.to_dict("records"):
            ends = contents.sites[row["origin"]], contents.sites[row["destination"]]
            count = row["doses"] / packs[row["vaccine"]]
            in_packs = f" ({words.count(count, 'pack')})" if count % 1 == 0 else ""
            cells = [
                self.when[row["week"]],
                *ends,
                self._lot(row["vaccine"], row["use_by"]),
                f"{row['doses']:,}{in_packs}",
            ]
            rows.setdefault(row["department"], []).append(cells)
        return rows

    def _lot(self, vaccine: str, use_by: float, lead: str = "") -> str:
        lot = lot_name(self.contents, use_by)
        return f"{self.contents.vaccines[vaccine]}{f', {lead}{lot}' * bool(lot)}"

    def _sessions(self, given: pd.DataFrame) -> Rows:
        contents, keys = self.contents, ["department", "week", "centre", "vaccine", "use_by", "risk_class"]
        doses = (
            given.fillna({"use_by": math.inf})
            .groupby([*keys, "dose"])["doses"]
            .sum()
            .unstack(fill_value=0)
            .reindex(columns=self.doses, fill_value=0)
        )
        rows: Rows = {}
        for (department, week, centre, vaccine, use_by, risk_class), both in zip(
            doses.index, doses.to_numpy(), strict=True
        ):
            names = (
                contents.sites[centre],
                self._lot(vaccine, use_by, "first the lot to "),
                contents.classes[risk_class],
            )
            rows.setdefault(department, []).append([self.when[week], *names, *map(_count, both)])
        return rows

    def _by_class(self, first: pd.DataFrame) -> Rows:
        doses = first.groupby(["department", "week", "risk_class"])["doses"].sum().unstack(fill_value=0)
        doses, rows = doses.reindex(columns=self.classes, fill_value=0), dict[str, list[list[str]]]()
        for (department, week), own in zip(doses.index, doses.to_numpy(), strict=True):
            if own.max(initial=0) >= 0.5:
                rows.setdefault(department, []).append([self.when[week], *map(_count, own)])
        return rows

    @property
    def classes(self) -> list[str]:
        """Those that may be vaccinated, in their order of priority."""
        classes = self.contents.table("instance_risk_classes").reindex(columns=["risk_class", "priority"])
        classes = classes[classes["risk_class"].isin(self.contents.table("instance_eligibility")["risk_class"])]
        return classes.sort_values("priority", kind="stable")["risk_class"].tolist()

    def warnings(self, site: str) -> list[str]:
        loose = (
            f"No week of this plan is firm, so this is no order. "
            f"It holds if “{self.contents.scenarios[self.scenario]}” comes true."
        )
        amended = "What was signed for this department is amended. The figures below replace it."
        return [loose] * (not self.contents.firm_weeks and len(self.contents.scenarios) > 1) + [amended] * (
            site in self.amended
        )

    def listings(self, site: str) -> list[Listing]:
        def listing(
            name: str, title: str, headings: Sequence[str], rows: Rows, text: int, nothing: str, note: str = ""
        ) -> Listing:
            return Listing(
                name, title, ["When", *headings], rows.get(site, []), range(text + 1, len(headings) + 1), note, nothing
            )

        moved, classes = ["From", "To", "Vaccine", "Doses"], [self.contents.classes[name] for name in self.classes]
        sessions = ["Centre", "Vaccine", "For", *(DOSES[dose].capitalize() for dose in self.doses)]
        likeliest = self.contents.scenarios[self.scenario]
        has_boosters = bool(self.contents.table("report_scenarios")["booster_doses"].any())
        outlook = f"First doses{' and boosters' * has_boosters} if “{likeliest}” comes true."
        outlook += " Later plans will change them."
        return [
            listing("arriving", "What arrives", moved, self.arriving, 3, "Nothing arrives in these weeks."),
            listing("leaving", "What to send on", moved, self.leaving, 3, "Nothing is sent on in these weeks."),
            listing("given", "Which centre gives what", sessions, self.given, 3, "No dose is given in these weeks."),
            listing(
                "called",
                "Who is called",
                classes,
                self.called,
                0,
                "Nobody is called yet.",
                f"For a first dose{' or a booster' * has_boosters}.",
            ),
            listing("later", "What to expect later", classes, self.later, 0, "No further first doses.", outlook),
        ]


def _count(doses: float) -> str:
    return f"{doses:,.0f}" if doses >= 0.5 else ""
