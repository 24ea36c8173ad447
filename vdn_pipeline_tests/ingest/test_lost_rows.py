"""Places, ages and centres that are easily dropped or doubled, and advice that must work."""

import pytest

from vdn_pipeline_tests.ingest.saved import counted, csv_file, inspected, refusal, suggested_flags, workbook

HAPI = (
    "location_code,provider_admin1_name,provider_admin2_name,admin1_name,admin2_code,admin2_name,admin_level,population"
)


def test_a_province_is_set_aside_only_where_it_has_districts(tmp_path):
    rows = [
        *("XYZ,,,,,,0,215513", "XYZ,North,,North,,,1,60300", "XYZ,Capital,,Capital,,,1,99991"),
        *("XYZ,Isle,,Isle,,,1,5120", "XYZ,South,,South,,,1,50102", "XYZ,Capital,Capital,Capital,K1,Capital,2,99991"),
        *(
            "XYZ,North,North,North,N1,North,2,30150",
            "XYZ,North,Aa,North,N2,Aa,2,10050",
            "XYZ,North,Bb,North,N3,Bb,2,20100",
        ),
        *("XYZ,South,Cc,South,,,2,20001", "XYZ,South,Dd,South,,,2,30101"),
    ]
    assert counted("population", csv_file(tmp_path, HAPI, *rows)) == (7, 215_513)


def test_a_global_file_is_read_at_the_finest_level_that_the_country_has(tmp_path):
    titles = "ISO3,ADM1_PCODE,ADM1_NAME,ADM2_PCODE,ADM2_NAME,ADM3_PCODE,ADM3_NAME,Gender,Age_range,Population"
    cells = (("all", "all", 90), ("f", "all", 50), ("m", "all", 40), ("all", "0-59", 80), ("all", "60+", 10))
    rows = [f"XYZ,X1,North,X1{n},Town {n},,,{sex},{age},{n * count}" for n in (1, 2) for sex, age, count in cells]
    path = csv_file(tmp_path, titles, *rows, "ABC,A1,East,A11,Ash,A111,Elm,all,all,7")
    assert "several countries" in refusal("population", path)
    found = inspected("population", path, "--where", "ISO3=XYZ")
    assert (found["places"], found["people"], found["in_file"]) == (2, 270, 817)
    assert inspected("ages", path, "--where", "ISO3=XYZ")["bands"] == {"0-59": 240, "60+": 30}


@pytest.mark.parametrize("title", ["state", "operator"])
def test_centres_of_one_name_differ_by_any_cell(tmp_path, title):
    rows = ("Mercy Hospital,Ashwold,North", "Mercy Hospital,Ashwold,South", "Mercy Hospital,Ashwold,South")
    assert inspected("centres", csv_file(tmp_path, f"name,city,{title}", *rows))["kept"] == 2


def test_counties_of_one_name_and_a_state_with_one_county_are_all_kept(tmp_path):
    rows = ("40,Vale,Vale,71347", "50,Vale,Ash,41230", "50,Vale,Elm,30117", "40,Ward,Ward,70549", "50,Ward,Ward,70549")
    path = csv_file(
        tmp_path, "lvl,state,county,pop", *rows, "40,Mark,Mark,54155", "50,Mark,Ash,25391", "50,Mark,Dun,28764"
    )
    assert counted("population", path) == (5, 196_051)


def test_people_split_by_a_further_column_add_up(tmp_path):
    rows = [f"{origin},{age},Coast,{n}" for origin, n in (("Native", 70), ("Foreign", 9)) for age in ("0-64", "65+")]
    assert inspected("ages", csv_file(tmp_path, "born,age,department,people", *rows))["people"] == 158
    rows = ("Ash,Urban,10", "Ash,Rural,5", "Elm,Urban,7", "Elm,Rural,2", "Elm,Total,9")
    assert inspected("population", csv_file(tmp_path, "name,residence,pop", *rows))["people"] == 24


def test_open_bands_may_nest_and_the_last_thins_out_with_age(tmp_path):
    across = csv_file(tmp_path, "state,pop,pop_18,pop_65", "North,100000,70000,7000")
    down = csv_file(tmp_path, "age,people", "0+,100000", "18+,70000", "65+,20000", name="down.csv")
    young, old = inspected("ages", across, *suggested_flags(refusal("ages", across))), inspected("ages", down)
    assert (young["bands"], old["bands"]["18-64"]) == ({"0-17": 30_000, "18-64": 63_000, "65+": 7_000}, 50_000)
    assert 0.3 < young["classes"]["75+"] / 7_000 < old["classes"]["75+"] / 20_000 < 0.55


def test_only_flags_that_work_are_suggested(tmp_path):
    path = csv_file(tmp_path, "Username,town_ibge,postal_code,residenti_2021", "ann,11,20100,900", "bob,12,20200,70")
    assert suggested_flags(refusal("population", path)) == [
        "--column",
        "population=residenti_2021",
        "--column",
        "place=town_ibge",
    ]
    message = refusal("population", csv_file(tmp_path, "zip,residenti", "1,900", "1,70", "1,5"))
    assert "give vdn inspect" not in message
    book = workbook(tmp_path, {"Cover": ["Register of towns"], "Towns": ["comune,residenti", "Ash,900", "Elm,70"]})
    assert counted("population", book, *suggested_flags(refusal("population", book))) == (2, 970)
