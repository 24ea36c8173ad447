"""What a minister and a department are told of the rules."""

import re

import pandas as pd
import pytest

from vdn_pipeline.cli import main
from vdn_pipeline.report.page.departments import _file_names
from vdn_pipeline_tests.project import small_project

FIRM = ("firm_weeks=2", "budget=1600000", "weeks=5", "gap=0.03")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    project = small_project(tmp_path_factory.mktemp("practice"))
    project.edit("centres.csv", "C3,Saltmarsh clinic", ",")
    project.edit("centres.csv", "Port Alder hospital", "<b>Port</b> hospital")
    project.plan(*FIRM, "priority=best")
    return project


def cells(page, table):
    body = page.read_text(encoding="utf-8").split(f'id="table-{table}"')[1].split("</table>")[0]
    return [row for line in body.split("<tr")[1:] if (row := re.findall(r"<td[^>]*>(.*?)</td>", line))]


def doses(text):
    return int(text.split(" ")[0].replace(",", "") or 0)


def test_a_departments_page_has_its_rows_of_do_now(planned):
    now = pd.read_excel(planned.out / "plan.xlsx", "Do now", header=None, engine="openpyxl")
    now = now.set_axis(now[now[0] == "Action"].iloc[0], axis=1).query("Action.str.match('Order|Ship|Give')")
    assert now[["Region", "Department"]].notna().all(axis=None)
    assert now["To or at"].str.contains(r"Saltmarsh \(centre 1\)").any()
    assert not now["To or at"].str.fullmatch("C[0-9a-f]{10}").any()
    for name in ("Coast", "Hills", "Valley"):
        own, page = now[now["Department"] == name], planned.out / "departments" / f"{name.lower()}.html"
        first = own.loc[own["Action"] == "Give first doses", "Doses"].sum()
        assert first == sum(doses(row[4]) for row in cells(page, "given")) > 0
        assert first == sum(doses(cell) for row in cells(page, "called") for cell in row[1:])
        assert own.loc[own["To or at"] == name, "Doses"].sum() == sum(doses(row[4]) for row in cells(page, "arriving"))
    assert "&lt;b&gt;Port" in (planned.out / "departments" / "coast.html").read_text(encoding="utf-8")


def test_the_report_gives_the_order_its_runners_up_and_the_departments(planned):
    page = planned.out / "report.html"
    calling, orders = cells(page, "calling"), cells(page, "orders-of-priority")
    assert orders[0][0] == " → ".join(row[1] for row in calling)
    assert (calling[0][2], calling[-1][1]) == ("Week 1 (4 Jan to 10 Jan 2027)", "Other adults")
    assert [float(row[1]) for row in orders] == sorted(float(row[1]) for row in orders)
    given = pd.read_csv(planned.out / "plan" / "vaccinations.csv").query("scenario == 'expected'")["people"].sum()
    assert sum(doses(row[1]) for row in cells(page, "department-weeks")) == pytest.approx(given, abs=2)
    assert "holds the campaign back" not in page.read_text(encoding="utf-8")


def test_a_name_makes_a_safe_file_of_its_own():
    names = ["../Côte-d'Or", "côte d'or", "CON", "Index", "?", "東京"]
    assert list(_file_names(names)) == [
        f"{stem}.html" for stem in ("cote-d-or", "cote-d-or-2", "con-2", "index-2", "department", "東京")
    ]


@pytest.mark.parametrize("method", ["national", "exact"])
@pytest.mark.slow
def test_an_equity_floor_that_caps_the_country_is_named(tmp_path, method):
    project, floors = (
        small_project(tmp_path),
        ("weekly_floor=0", "equity_floor=0.9", "budget=1600000", f"method={method}"),
    )
    project.plan(*floors)
    assert "holds the campaign back" not in (project.out / "report.html").read_text(encoding="utf-8")
    (tmp_path / "uptake.csv").write_text("department,share\nHills,0.01\n")
    project.plan(*floors, f"files.uptake={tmp_path / 'uptake.csv'}")
    page = (project.out / "report.html").read_text(encoding="utf-8")
    assert re.search("equity_floor holds the campaign back. Hills cannot give more.*weekly_floor", page)


@pytest.mark.slow
def test_a_diff_goes_down_to_departments_and_gives_reasons(tmp_path, capsys):
    project, quick = small_project(tmp_path), ("budget=1600000", "weeks=5")
    project.plan(*quick)
    project.plan(*quick, "vaccines.chilled.max_order=500")
    (tmp_path / "counted.csv").write_text("department,vaccine,doses\nHills,chilled,900\n")
    project.plan(*quick, "vaccines.chilled.max_order=500", f"files.stock={tmp_path / 'counted.csv'}")
    for runs, line in (
        ("12", r"Coast .* -[\d,]+ .*less supply"),
        ("23", "Hills .*a new count: 900 more doses in stock"),
    ):
        capsys.readouterr()
        assert main(["diff", *runs, "--out", str(project.out)]) == 0
        assert re.search(line, capsys.readouterr().out)


@pytest.mark.slow
def test_each_rule_gets_its_price(planned, capsys):
    assert main(["study", "rules", *planned.arguments(*FIRM, "risk_classes.older.from_week=3")]) == 0
    prices = pd.read_parquet(planned.out / "studies" / "rules" / "rules.parquet").set_index("rule")["price_deaths"]
    assert list(prices.index) == ["pace", "priority", "eligibility", "weekly_floor", "min_doses", "all"]
    assert prices["all"] > prices["eligibility"] > 0.01
    assert "Its price in deaths" in (planned.out / "report.html").read_text(encoding="utf-8")
