"""The page in headless Chromium, offline."""

from contextlib import contextmanager

import pytest

from vdn_pipeline.base import words
from vdn_pipeline_tests.report.runs import HOSTILE, LINK, SCRIPT

pytestmark = pytest.mark.external


@contextmanager
def opened(browser, run, width=1366):
    """Fails on any request, console message, script error or dialog."""
    address, trouble = (run.folder / "report.html").as_uri(), []
    with browser.new_context(offline=True, viewport={"width": width, "height": 768}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        yield page
    assert trouble == []


@pytest.fixture(scope="module")
def page(browser, run):
    with opened(browser, run) as page:
        yield page


def pick(page, scenario):
    page.select_option("#scenario", scenario)
    page.wait_for_selector(f"body[data-drawn='{scenario}']")


def drawn(page, chart, axis="y"):
    return page.evaluate(f"document.getElementById('chart-{chart}').data.map(trace => trace.{axis})")


def tile(page, name):
    return page.locator(f"[data-tile={name}]:visible .value").inner_text()


def test_the_first_screen_holds_the_whole_answer(page, run):
    ((avoided, cost),) = run.query(
        "SELECT sum(probability * (deaths_unvaccinated - deaths)), sum(probability * (cost - euros)) "
        "FROM replay_totals JOIN instance_scenarios USING (scenario) JOIN replay_costs USING (scenario) "
        "WHERE term = 'hospital'"
    )
    assert (tile(page, "expected-avoided"), tile(page, "expected-cost")) == (words.number(avoided), words.euros(cost))
    assert tile(page, "optimality") == f"Within {words.gap(run.plan.summary['gap'])}"
    assert page.locator("header").bounding_box()["height"] <= 768


def test_the_picker_drives_figures_that_equal_the_databases(page, run):
    seen = []
    for scenario in run.instance.scenarios:
        pick(page, scenario)

        def column(sql, scenario=scenario):
            return pytest.approx(run.column(sql.replace(" HERE", " scenario = ?"), scenario), rel=1e-6, abs=1e-9)

        ((deaths, cost),) = run.query(
            "SELECT deaths, cost - euros FROM replay_totals JOIN replay_costs USING (scenario) "
            "WHERE term = 'hospital' AND scenario = ?",
            scenario,
        )
        assert (tile(page, "deaths"), tile(page, "cost")) == (words.number(deaths), words.euros(cost))
        without, under = drawn(page, "weekly-deaths")
        assert under == column("SELECT deaths FROM report_weekly_deaths WHERE HERE ORDER BY week")
        assert without == column("SELECT deaths_unvaccinated FROM report_weekly_deaths WHERE HERE ORDER BY week")
        assert [share for line in drawn(page, "first-doses") for share in line] == column(
            "SELECT first_dose_share FROM report_class_coverage WHERE HERE ORDER BY risk_class, week"
        )
        assert [*map(sum, drawn(page, "weekly-orders"))] == column(
            "SELECT doses FROM report_order_totals WHERE HERE ORDER BY vaccine"
        )
        assert drawn(page, "weekly-load")[0] == column("SELECT doses FROM report_weekly_load WHERE HERE ORDER BY week")
        assert drawn(page, "weekly-losses")[0] == column(
            "SELECT sum(transit_doses) FROM report_weekly_losses WHERE HERE GROUP BY week ORDER BY week"
        )
        assert drawn(page, "regions", "x")[0] == column(
            "SELECT doses_share FROM report_region_doses WHERE HERE ORDER BY doses DESC"
        )
        assert drawn(page, "trial-2")[0] == column(
            "SELECT deaths FROM study_trial_points WHERE HERE AND input = 'small' AND deaths > 0 ORDER BY floor_share"
        )
        seen.append([page.inner_html(f"#chart-{chart} .cartesianlayer") for chart in ("map", "weekly-orders", "costs")])
    assert all(len(set(pictures)) == len(seen) for pictures in zip(*seen, strict=True))
    assert drawn(page, "costs", "x")[1] == pytest.approx(
        run.column("SELECT reference_cost_euros FROM report_scenarios")
    )


def test_every_chart_is_drawn_or_says_why_not(page):
    charts = page.locator("figure").all()
    assert len(charts) > 20
    for chart in charts:
        assert chart.locator(".main-svg:visible").count() or chart.locator(".nothing:visible").count()


def test_names_stay_text(page):
    page.click("#table-centres summary")
    assert set(HOSTILE[:4]) <= set(page.locator("#table-centres td:first-child").all_inner_texts())
    assert LINK in page.locator("#chart-weekly-orders .legendtext").all_text_contents()
    assert SCRIPT in page.locator("#chart-costs .annotation-text").all_text_contents()
    page.locator("#chart-map").scroll_into_view_if_needed()
    page.evaluate(
        """() => {
            const map = document.getElementById('chart-map');
            const curveNumber = map.data.findIndex(trace => trace.name === 'Candidate centre, open');
            const pointNumber = map.data[curveNumber].text.findIndex(text => text.includes('alert(1)&lt;/script'));
            Plotly.Fx.hover(map, [{curveNumber, pointNumber}]);
        }"""
    )
    assert page.locator("#chart-map .hovertext").text_content().startswith(SCRIPT)
    assert page.locator("script").count() == 3
    assert page.locator("img, a[href^=http], .main-svg a").count() == 0


@pytest.mark.parametrize("case", ["run", "replanned"])
def test_a_phone_needs_no_sideways_scrolling(browser, request, case):
    with opened(browser, request.getfixturevalue(case), width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("#chart-map .main-svg").first.bounding_box()["width"] < 360


def test_the_map_has_names_and_answers_the_keyboard(page):
    def width():
        return page.evaluate("(([low, high]) => high - low)(document.getElementById('chart-map').layout.xaxis.range)")

    assert page.locator("#chart-map .textpoint text").count() > 1
    whole = width()
    page.locator("#chart-map").press("+")
    assert width() == pytest.approx(0.7 * whole)
    page.locator("#chart-map").press("n")
    assert "National warehouse" in page.locator("#map-place").inner_text()
    page.locator("#chart-map").press("0")


def test_the_scenario_table_fits_a_phone_and_a_sheet_of_paper(browser, run):
    for width, media in ((360, "screen"), (720, "print")):
        with opened(browser, run, width) as page:
            page.emulate_media(media=media)
            table = page.locator("#table-scenarios table:visible")
            assert table.evaluate("table => table.scrollWidth <= table.parentElement.clientWidth")
            tops = table.locator("tbody tr").first.locator("td.n").evaluate_all("cells => cells.map(c => c.offsetTop)")
            assert len(set(tops)) == 1
            assert media == "screen" or page.locator("header").bounding_box()["height"] < 1040
