"""Each kind of fault in a ministry's file, with the figures that are right."""

import datetime

import numpy as np
import pytest

from vdn_pipeline.base.errors import InputError

DOSES = "week,risk_class,vaccine,dose,people"


def days(figures, title="admissions", step=1, start=0):
    first = datetime.date(2027, 1, 4) + datetime.timedelta(start)
    return [f"date,{title}", *(f"{first + datetime.timedelta(step * n)},{x}" for n, x in enumerate(figures))]


NEW = np.random.default_rng(1).poisson(np.linspace(20, 60, 48) * (1 + 0.5 * np.sin(np.arange(48) / 5)))
BY_WEEK = dict(enumerate(NEW[6:].reshape(-1, 7).sum(axis=1).tolist(), 1))
ROLLING = np.convolve(NEW, np.ones(7, int), "valid")


@pytest.mark.parametrize(
    ("figures", "title", "counts"),
    [(NEW[6:].cumsum(), "cumulative_deaths", "running"), (ROLLING, "deaths_7d", "rolling")],
)
def test_totals_and_sums_are_read_by_their_title_or_the_flag_and_never_on_a_guess(read, figures, title, counts):
    assert read("deaths", days(NEW[6:], "deaths"))["weeks"] == BY_WEEK
    assert read("deaths", days(figures, title))["weeks"] == BY_WEEK
    with pytest.raises(InputError, match=f"--counts {counts}"):
        read("deaths", days(figures, "deaths"))
    assert read("deaths", days(figures, "deaths"), counts=counts)["weeks"] == BY_WEEK
    assert read("deaths", days(figures, title), counts="new")["total"] == figures.sum()


@pytest.mark.parametrize(
    ("figures", "is_refused"),
    [
        ([900, 2000, 2950, 4100], True),
        ([5000, 5061, 5115, 5190, 5251, 5333, 5392, 5470, 5531], True),
        ([14, 17, 19, 24, 29, 33, 41, 47], False),
        ([10, 20, 40, 80, 160, 320], False),
        ([300, 310, 305, 320, 330], False),
    ],
)
def test_a_rising_epidemic_is_not_taken_for_a_running_total(read, figures, is_refused):
    if is_refused:
        with pytest.raises(InputError, match="only ever rise"):
            read("admissions", days(figures, step=7))
    else:
        assert read("admissions", days(figures, step=7))["total"] == sum(figures)


def test_steady_days_and_a_campaign_that_ramps_up_are_new_figures(read):
    for figures in (np.random.default_rng(0).integers(100, 110, 35), 1000 + 10 * (np.arange(35) % 7)):
        assert read("deaths", days(figures, "deaths"))["total"] == figures.sum()
    ramp = read("deliveries", "week,frozen 1,1000 2,2000 3,3000 4,4000")
    assert ramp["total"] == 10_000
    assert "--counts" in ramp["warnings"][0]


def test_a_title_that_says_total_is_doubted_and_gives_way_to_new_figures(read):
    with pytest.raises(InputError, match="titled as totals and never fall"):
        read("deaths", days([100, 250], "total_deaths"))
    assert read("deaths", "week,total_deaths,new_deaths 1,31,3 2,35,4")["total"] == 7


def test_a_row_of_data_is_never_taken_for_the_header(read):
    with pytest.raises(InputError, match="row 1: the column 'people' is missing"):
        read("doses", "date,vaccine,dose 2027-01-05,frozen,1 2027-01-05,frozen,1")


def test_a_running_total_may_fall_skip_days_or_begin_before_the_file(read):
    text = "week,department,cumulative_doses,vaccine 1,Coast,100,chilled 1,Hills,10,chilled 2,Coast,90,chilled "
    assert read("doses", text + "3,Coast,150,chilled 3,Hills,40,chilled")["weeks"] == {1: 100, 2: 0, 3: 90}
    assert read("deaths", days([900, 910, 925, 931], "cum_deaths", step=7))["weeks"] == {2: 10, 3: 15, 4: 6}
    late = days([3000, 3100, 3250], "cumulative_first_doses", step=7, start=20)
    assert read("doses", late)["weeks"] == {1: 1000, 2: 1000, 3: 1000, 4: 100, 5: 150}


@pytest.mark.parametrize(
    ("kind", "text", "total"),
    [
        ("deaths", "week,sex,deaths 1,F,4 1,M,5 1,All,10 2,F,3 2,M,4", 17),
        ("deaths", "week,sexe,deaths 1,0,9 1,1,4 1,2,5 2,0,8 2,1,3 2,2,5", 17),
        ("deaths", "week,region,deaths 1,East,4 1,West,5 1,Ruritania,9 2,East,3 2,West,5 2,Ruritania,8", 17),
        ("deaths", "week,age,deaths 1,0-64,4 1,65+,5 1,Total,10 2,0-64,3 2,65+,4 2,Total,7", 17),
        ("deaths", "week,age,deaths 1,0-64,4 1,65-79,5 1,80+,8 1,65+,13", 17),
        ("deaths", "week,area,deaths 1,Coast,4 1,Valley,5 1,West,9 1,Hills,8 1,East,8 1,Total,17", 17),
        ("deaths", "week,region,age,deaths 1,East,all,9 1,West,all,8 1,all,0-64,7 1,all,65+,10", 17),
        ("deaths", "week,deaths 1,9 2,8 Total,17", 17),
        ("doses", "week,vaccine,dose,people 1,frozen,1,9 1,chilled,1,8 1,All~vaccines,1,17", 17),
        ("doses", "week,vaccine,dose,people 1,frozen,1,9 4,frozen,1,3 4,frozen,2,5 4,frozen,Total,8", 17),
        ("doses", f"place,{DOSES} P01,1,older,frozen,1,9 P02,1,older,frozen,1,8 ,1,older,frozen,1,17", 17),
        ("doses", f"region,{DOSES} East,1,older,frozen,1,9 West,1,older,frozen,1,5 ,1,older,frozen,1,3", 17),
        ("deliveries", "week,region,vaccine,doses 1,East,frozen,9 1,West,frozen,8 1,Total,frozen,17", 17),
        ("stock", "site,vaccine,doses N,frozen,9 C1,frozen,8 Total,,17", 17),
        ("stock", "site,vaccine,doses N,frozen,10 C1,frozen,4 C2,frozen,6", 20),
    ],
)
def test_a_total_in_any_column_counts_once(read, kind, text, total):
    assert read(kind, text)["total"] == total


@pytest.mark.parametrize(
    ("text", "weeks"),
    [
        ("week 2026-W53 2027-W02", [0, 2]),
        ("week 2027W1 W02~2027 2027~week~3 KW~04/2027 2027-S05", [1, 2, 3, 4, 5]),
        ("year_week 2026-53 202702", [0, 2]),
        ("period 2027SunW1 2027WedW3 20270125", [1, 2, 4]),
        ("epiweek 202701 202702", [1, 2]),
        ("iso_week 53 2", [0, 2]),
        ("week 52 53 1", [-1, 0, 1]),
        ("week Week~3 W4", [3, 4]),
        ("year,week 2026,52 2027,53 2027,1", [-1, 0, 1]),
        ("year,month,day 2027,1,10 2027,Feb,1", [1, 5]),
        ("date 30~Dec 6~Jan", [0, 1]),
        ("date 13/01 20/01", [2, 3]),
        ("date 2027-W02-7 2027-W03-1", [2, 3]),
        ("week_start 2027-01-03 2027-01-10", [1, 2]),
    ],
)
def test_weeks_in_their_usual_spellings(read, text, weeks):
    title, *cells = text.split()
    lines = [f"{title},vaccine,first_doses", *(f"{cell},frozen,{9 - n}" for n, cell in enumerate(cells))]
    assert read("doses", lines)["weeks"] == {week: 9 - n for n, week in enumerate(weeks)}


def test_long_periods_are_spread_over_their_days_or_refused(read):
    for text in ("month,deaths 2027-02,280 2027-03,310", "date,deaths 2027-02-28,280 2027-03-31,310"):
        assert read("deaths", text)["weeks"] == dict.fromkeys(range(5, 13), 70) | {13: 30}
    assert read("doses", "period,vaccine,doses 2027BiW1,chilled,101")["weeks"] == {1: 50, 2: 51}
    assert read("deaths", "start_date,end_date,deaths 2027-01-04,2027-01-17,28")["weeks"] == {1: 14, 2: 14}
    fortnights = days([28, 56, 14], step=14, start=13)
    with pytest.raises(InputError, match=r"14 days apart(?s:.*)--column period_end=date"):
        read("admissions", fortnights)
    assert [*read("admissions", fortnights, columns={"period_end": "date"})["weeks"].values()] == [14, 14, 28, 28, 7, 7]


@pytest.mark.parametrize(
    ("kind", "text", "options", "key", "expected"),
    [
        ("deliveries", "vaccine,4~Jan,11~Jan,Total frozen,5,7,12", {}, "weeks", {1: 5, 2: 7}),
        ("deaths", "region,W1,W2 East,5,7 West,1,", {}, "weeks", {1: 6, 2: 7}),
        ("deaths", "week,Coast,Hills,Total 1,5,7,12", {}, "by_area", {"DCoast": 5, "DHills": 7}),
        ("stock", "site,Frozen,Chilled N,5,7", {}, "by_vaccine", {"frozen": 5, "chilled": 7}),
        (
            "doses",
            "week,frozen_dose_1,frozen_dose_2,chilled 1,9,0,3 4,0,5,0",
            {},
            "by_dose",
            {"first": 12, "second": 5},
        ),
        ("doses", "week,a,b,c 1,9,3,8", {"columns": {"frozen.1": "a", "chilled": "b"}}, "total", 12),
        ("doses", "week,vaccine,daily_first,cumul_first 1,frozen,9,9 2,frozen,4,13", {}, "weeks", {1: 9, 2: 4}),
        ("doses", "week,vaccine,first,completed 1,chilled,9,9 1,frozen,5,0 4,frozen,0,5", {}, "total", 19),
        (
            "deaths",
            "week,0-17,65+ 1,1,7",
            {},
            "by_risk_class",
            {"children": 1, "older": 7, "adults": 0, "health_workers": 0},
        ),
    ],
)
def test_a_title_may_say_what_its_column_holds(read, kind, text, options, key, expected):
    assert read(kind, text, **options)[key] == expected


def test_a_location_that_is_no_area_is_passed_over_only_where_nothing_is_lost(read):
    assert read("deaths", "week,location,deaths 1,Ruritania,9")["unused_columns"] == ["location"]
    assert read("deaths", "week,region,state,deaths 1,East,final,9 1,West,draft,4")["total"] == 13
    with pytest.raises(InputError, match="'Ruritania' is no area"):
        read("deaths", "week,location,deaths 1,Ruritania,9 1,Elbonia,4")


def test_packs_are_multiplied_or_refused(read):
    mixed = "week,vaccine,quantity,unit,doses_per_vial 1,frozen,5,vials,6 1,chilled,7,doses,10"
    assert read("deliveries", mixed)["by_vaccine"] == {"frozen": 30, "chilled": 7}
    for text in ("week,vaccine,vials 1,frozen,5", "week,vaccine,quantity,unit,doses_per_vial 1,frozen,5,box,6"):
        with pytest.raises(InputError, match="counts vials or packs"):
            read("deliveries", text)
    text = "vaccine,vials,size frozen,5,6 chilled,7,10"
    for columns in ({"doses": "vials*size"}, {"frozen": "vials*6", "chilled": "vials*10"}):
        assert read("stock", text, columns=columns)["by_vaccine"] == {"frozen": 30, "chilled": 70}


def test_doses_that_move_on_are_no_new_supply(read):
    head = "week,site,from,vaccine,doses 1,N,Maker,frozen,900"
    assert read("deliveries", f"{head} 1,C1,Coast,frozen,300 1,C2,Maker,frozen,50")["total"] == 950
    assert read("deliveries", "week,an,von,vaccine,doses 1,N,Maker,frozen,900 1,C1,N,frozen,300")["total"] == 900
    with pytest.raises(InputError, match="--value CMS=N"):
        read("deliveries", text := f"{head} 1,C1,CMS,frozen,300")
    assert read("deliveries", text, values={"CMS": ["N"]})["total"] == 900
    with pytest.raises(InputError, match=r"--where site=N(?s:.*)--totals keep"):
        read("deliveries", text := "week,site,vaccine,doses 1,N,frozen,900 1,C1,frozen,300")
    assert read("deliveries", text, totals="keep")["total"] == 1200


def test_a_correction_comes_off_the_latest_figures_before_it(read):
    text = "week,region,deaths 1,East,9 2,East,4 3,East,-6 4,East,2 3,West,5"
    assert read("deaths", text)["weeks"] == {1: 7, 2: 0, 3: 5, 4: 2}
    assert read("deliveries", "week,region,vaccine,doses 1,East,frozen,90 2,West,frozen,(30)")["total"] == 60


def test_equal_rows_are_both_real_unless_a_run_of_them_repeats(read):
    assert read("doses", f"{DOSES} 1,older,frozen,1,5 1,older,frozen,1,5")["total"] == 10
    block = [f"{week},frozen,{doses}" for week, doses in enumerate((50, 20, 70, 40), 1)]
    with pytest.raises(InputError, match="row 6: from here the rows repeat those from row 2"):
        read("deliveries", ["week,vaccine,doses", *block, *block])


def test_stock_is_the_usable_part_of_each_sites_last_count(read):
    text = (
        "date,site,vaccine,batch,expiry_date,doses 2027-01-05,N,frozen,A,2027-01-08,70 2027-01-05,C1,frozen,A,,9 "
        "2027-01-12,N,frozen,A,2027-01-08,60 2027-01-12,N,frozen,B,01/2027,30 2027-01-12,C2,frozen,C,Dec~2026,5"
    )
    assert read("stock", text)["total"] == 39
    assert read("stock", "date,vaccine,doses ,frozen,50 2027-01-12,frozen,30")["weeks"] == {0: 50, 2: 30}


def test_doses_that_state_nothing_are_shared_among_those_who_could_have_had_them(read):
    found = read("doses", "week,doses 1,4000 2,3000 4,5000")
    first = found["by_week"][0]["parts"]["first"]
    frozen = read("doses", "week,doses 1,4000")["by_vaccine"]["frozen"]
    assert (first, found["by_week"][2]["parts"]) == (4000, {"first": 5000 - frozen, "second": frozen})
    assert "children" not in found["by_risk_class"]
    assert sum("state no" in note for note in found["notes"]) == 3


def test_an_open_band_is_split_by_the_peoples_ages(read, country):
    people = country["demand"].groupby("risk_class")["population"].sum()
    found = read("doses", "week,age,vaccine,first_doses 1,60~and~over,frozen,10000")["by_risk_class"]
    aged_60_to_64 = (people["adults"] + people["health_workers"]) * 5 / 47
    assert found["older"] == pytest.approx(10_000 * people["older"] / (people["older"] + aged_60_to_64), abs=1)


def test_codes_mean_what_the_user_says_in_their_own_column(read):
    text = "week,region,group,vaccine,dose,people 1,1,1,1,1,9 4,1,1,1,2,5 4,99,1,1,3,2"
    found = read(
        "doses", text, columns={"risk_class": "group"}, values={"1": ["frozen", "older", "East"], "99": ["unknown"]}
    )
    assert (found["by_dose"], found["by_risk_class"]) == ({"first": 9, "second": 5}, {"older": 14})
    with pytest.raises(InputError, match=r"meaning 'frozn'.* Did you mean 'frozen'"):
        read("doses", text, values={"1": ["frozn"]})


def test_impossible_doses_stop_a_run_only_past_their_share(read):
    few = read("doses", f"{DOSES} 1,older,frozen,2,15 2,older,frozen,1,3000")
    assert (few["total"], few["stops_run"]) == (3000, False)
    assert "15 doses cannot be true" in few["warnings"][0]
    many = f"{DOSES} 1,older,frozen,2,500 2,older,frozen,1,3000"
    assert read("doses", many)["stops_run"]
    assert read("doses", many, max_impossible=0.2)["total"] == 3000


def test_deaths_of_no_area_are_shared_as_the_others(country, tmp_path):
    from vdn_pipeline.ingest.records.admissions import read_deaths

    (path := tmp_path / "d.csv").write_text("week,region,deaths\n1,East,30\n1,West,10\n1,Unknown,4\n")
    assert read_deaths(path, country).counts[1].to_dict() == pytest.approx({"REast": 33, "RWest": 11})


def test_a_large_file_is_streamed_to_the_same_result(read, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    rows = [
        f"{w};{d};{s};Frozen; {random.integers(5, 50)}" for w in range(1, 9) for d in ("Coast", "Hills") for s in "FMé"
    ]
    lines = [
        "Doses given",
        "",
        "week;department;sex;vaccine;first_doses",
        *rows[:9],
        "",
        *rows[9:],
        "Source: the ministry",
    ]
    (path := tmp_path / "large.csv").write_text("\r\n".join(lines), encoding="cp1252")
    whole = read("doses", path, without={"week": ["8"]})
    monkeypatch.setattr("vdn_pipeline.files.coded.HEAD_BYTES", 300)
    monkeypatch.setattr("vdn_pipeline.files.coded.read_sheets", None)
    assert read("doses", path, without={"week": ["8"]}) == whole
    path.write_text("\n".join([*lines[:-1], "9;Coast;F;Frozen;many"]), encoding="cp1252")
    with pytest.raises(InputError, match="row 53: first_doses 'many' is not a number"):
        read("doses", path)


def test_a_reader_that_loses_figures_is_caught(read, monkeypatch):
    monkeypatch.setattr("vdn_pipeline.ingest.records.rows.Rows.record", lambda *given, **options: None)
    with pytest.raises(InputError, match="holds 12 doses, but 9 were kept and 0 set aside"):
        read("doses", f"{DOSES} 1,older,frozen,1,9 1,older,frozen,booster,3")
