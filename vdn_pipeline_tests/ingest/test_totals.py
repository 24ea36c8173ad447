"""Nobody is counted twice, and no town is taken for a total."""

import random

import pytest

from vdn_pipeline.ingest.places.population import read_population
from vdn_pipeline_tests.ingest.saved import counted, csv_file, inspected, refusal

# In each file the towns are Ash 2212, Birch 1078 and Cole 2677 in North, and Dun 4355 and Elm 406 in South.
WITH_TOTALS = {
    "states above their counties": """place,level,department,name,pop
        1000,40,North,North,5967 1001,50,North,Ash,2212 1003,50,North,Birch,1078 1005,50,North,Cole,2677
        2000,40,South,South,4761 2001,50,South,Dun,4355 2003,50,South,Elm,406""",
    "country, then states, then counties": """place,department,pop
        Land,Land,10728 North,Land,5967 South,Land,4761
        Ash,North,2212 Birch,North,1078 Cole,North,2677 Dun,South,4355 Elm,South,406""",
    "headings without a department": """name,district,pop
        LAND,,10728 NORTH,,5967 Ash,North,2212 Birch,North,1078 Cole,North,2677 SOUTH,,4761 Dun,South,4355
        Elm,South,406""",
    "headings, and no departments at all": """code,name,population
        K1,Land,10728 E1,Upper,5967 T9,Ash,2212 T2,Birch,1078 T7,Cole,2677 E2,Lower,4761 T1,Dun,4355 T5,Elm,406""",
    "sums below": """name,population
        Ash,2212 Birch,1078 Cole,2677 Upper,5967 Dun,4355 Elm,406 Lower,4761 Land,10728""",
    "nested codes in any order": """code,population
        XA12,1078 XA,10728 XA21,4355 XA1,5967 XA11,2212 XA22,406 XA2,4761 XA13,2677""",
    "levels in any order": """name,nivå,pop
        Ash,k,2212 Birch,k,1078 Lower,f,4761 Cole,k,2677 Upper,f,5967 Dun,k,4355 Elm,k,406""",
    "districts alone": """region,district,pop
        N,Ash,2212 N,Birch,1078 N,Cole,2677 N,,5967 S,Dun,4355 S,Elm,406 S,,4761""",
    "unnamed sums": """name,district,pop
        Ash,North,2212 Birch,North,1078 Cole,North,2677 ,North,5967 Dun,South,4355 Elm,South,406 ,South,4761 ,,10728""",
    "labels in other languages": """name,district,pop
        Ash,North,2212 Birch,North,1078 Cole,North,2677 Totale,North,5967 Dun,South,4355 Elm,South,406
        Итого,South,4761 Insgesamt,,10728""",
    "regions too": """name,district,region,pop
        West,,West,10728 North,North,West,5967 Ash,North,West,2212 Birch,North,West,1078 Cole,North,West,2677
        South,South,West,4761 Dun,South,West,4355 Elm,South,West,406""",
    "sums that are rounded": """name,district,pop
        North,North,5970 Ash,North,2212 Birch,North,1078 Cole,North,2677 South,South,4760 Dun,South,4355
        Elm,South,406""",
    "both sexes": """name,sex,pop
        Ash,Total,2212 Ash,Male,1000 Ash,Female,1212 Birch,Total,1078 Birch,Male,78 Birch,Female,1000 Cole,Total,2677
        Dun,Total,4355 Elm,Total,406""",
    "all ages": """name,age,pop
        Ash,all,2212 Ash,0-64,2000 Ash,65+,212 Birch,all,1078 Cole,all,2677 Dun,all,4355 Elm,all,406""",
    "years": """name,year,pop
        Ash,2011,9 Birch,2011,8 Ash,2021,2212 Birch,2021,1078 Cole,2021,2677 Dun,2021,4355 Elm,2021,406""",
}


@pytest.mark.parametrize("form", WITH_TOTALS)
def test_totals_are_set_aside(tmp_path, form):
    assert counted("population", csv_file(tmp_path, *WITH_TOTALS[form].split())) == (5, 10_728)


def test_a_state_with_one_county_is_a_total_like_the_others(tmp_path):
    lines = [*WITH_TOTALS["states above their counties"].split(), "3000,40,Isle,Isle,900", "3001,50,Isle,Isle,900"]
    assert counted("population", csv_file(tmp_path, *lines)) == (6, 11_628)


def test_the_parts_of_a_place_are_added(tmp_path):
    rows = [
        f"{town},{sex},{age},{n}" for town, n in (("Ash", 11), ("Elm", 7)) for sex in "MF" for age in ("0-64", "65+")
    ]
    reading = read_population(csv_file(tmp_path, "name,sex,age,pop", *rows))
    assert reading.table["population"].tolist() == [44, 28]


def test_levels_that_do_not_add_up_are_refused_with_the_where_that_would_do(tmp_path):
    lines = WITH_TOTALS["states above their counties"].replace("5967", "90000").replace("4761", "80000").split()
    path = csv_file(tmp_path, *lines)
    assert "--where level=50" in refusal("population", path)
    assert counted("population", path, "--where", "level=050.0") == (5, 10_728)


def test_another_breakdown_is_refused_with_the_where_that_would_do(tmp_path):
    rows = [f"{town},{area},{n}" for town in ("Ash", "Elm") for area, n in (("Urban", 10), ("Rural", 5), ("Total", 15))]
    path = csv_file(tmp_path, "name,setting,pop", *rows)
    assert "--where setting=Total" in refusal("population", path)
    assert counted("population", path, "--where", "setting=total") == (2, 30)


def test_round_figures_that_add_up_by_chance_are_kept_with_a_warning(tmp_path):
    found = inspected("population", csv_file(tmp_path, "name,district,pop", "A,N,3000", "B,N,1000", "C,N,2000"))
    assert found["people"] == 6000
    assert "Row 2 equals the sum of others, and is kept" in found["warnings"][0]


def test_round_figures_that_may_be_totals_are_refused_with_both_cures(tmp_path):
    path = csv_file(tmp_path, "name,pop", "Upper,5900", "Ash,2200", "Cole,3700", "Lower,4700", "Dun,4300", "Elm,400")
    message = refusal("population", path)
    assert "--where 'name!=Upper' --where 'name!=Lower'" in message and "--totals keep" in message
    assert counted("population", path, "--where", "name!=Upper", "--where", "name!=Lower") == (4, 10_600)


def test_a_country_above_two_levels_in_no_order_is_refused(tmp_path):
    rows = ["Land,10728", "Upper,5967", "Lower,4761", "Dun,4355", "Cole,2677", "Ash,2212", "Birch,1078", "Elm,406"]
    assert "It may be a total" in refusal("population", csv_file(tmp_path, "name,pop", *rows))
    assert "'name!=Upper' --where 'name!=Lower'" in refusal("population", csv_file(tmp_path, "name,pop", *rows[1:]))


def test_a_capital_named_like_its_district_is_a_town(tmp_path):
    rows = ["North,North,9120", "Ash,North,2212", "Birch,North,1078", "South,South,700", "All Saints,South,406"]
    assert counted("population", csv_file(tmp_path, "name,district,pop", *rows)) == (5, 13_516)


def test_equal_namesakes_in_different_regions_are_not_a_total_and_its_part(tmp_path):
    towns = {"Ash": 2212, "Birch": 1078, "Cole": 2677, "Dun": 4355}
    rows = [f"{name}-{n},{name},D{n},R{n},{people}" for name, people in towns.items() for n in (1, 2, 3)]
    path = csv_file(tmp_path, "place,name,department,region,pop", *rows)
    assert counted("population", path) == (12, 3 * sum(towns.values()))


def test_the_search_can_be_turned_off(tmp_path):
    path = csv_file(tmp_path, "name,district,pop", "Ash,N,3291", "Birch,N,2213", "Cole,N,1078")
    assert [counted("population", path, *flags)[0] for flags in ([], ["--totals", "keep"])] == [2, 3]


@pytest.mark.parametrize("seed", range(2))
def test_no_village_of_a_large_file_is_taken_for_a_total(tmp_path, seed):
    draw = random.Random(seed)
    rows = [f"V{n},D{n // 25},{int(draw.lognormvariate(6, 1.3))}" for n in range(3000)]
    assert counted("population", csv_file(tmp_path, "place,district,pop", *rows))[0] == 3000


def test_a_stated_total_is_checked(tmp_path):
    path = csv_file(tmp_path, "name,district,pop", "Ash,N,2212", "Birch,S,1078", "Total,,5000")
    assert (
        "states a total of 5,000 people, but the rows that are kept hold 3,290"
        in inspected("population", path)["warnings"][0]
    )
    stops = [
        inspected("population", path, "--set", f"quality.stated_population={n}")["stops_run"] for n in (3300, 5000)
    ]
    assert stops == [False, True]


def test_rows_that_hold_twice_the_stated_total_are_refused(tmp_path):
    path = csv_file(tmp_path, "name,pop", "Urban,700", "Ash,410", "Rural,300", "Elm,590", "Total,1000")
    assert "add up others" in refusal("population", path)
