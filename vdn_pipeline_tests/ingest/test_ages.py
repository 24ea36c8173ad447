import pytest

from vdn_pipeline.ingest.common.bands import parse_band
from vdn_pipeline_tests.ingest.saved import csv_file, inspected, refusal, workbook

TITLES = {
    (0, 4): [
        "T_00_04",
        "AGE04_TOT",
        "UNDER5_TOT",
        "Y_LT5",
        "<5",
        "≤4",
        "0 bis unter 5 Jahre",
        "De 0 a 4 años",
        "m_0_4",
    ],
    (5, 9): ["AGE59_FEM", "Y5-9", "#population+f+age_5_9", "5–9", "Aged 5 to 9", "pop_5_9_2020", "५-९"],
    (5, 13): ["AGE513_TOT"],
    (20, 24): ["AGE2024_TOT", "20-24 anni"],
    (80, 99): [
        "F_80Plus",
        "80<",
        "Y_GE80",
        "AGE80PLUS_MALE",
        "80 y más",
        "≥80",
        "#population+age_80_plus",
        "80 e oltre",
    ],
    (7, 7): ["age7", "Y7", "7 years"],
    None: ["T_TL", "ADM1_EN", "MEDIAN_AGE_TOT", "POPESTIMATE2020", "ISO3", "% 65+", "admin2Pcode", "-5", "km2"],
}


def test_titles_of_bands():
    assert {title: parse_band(title) for titles in TITLES.values() for title in titles} == {
        title: band for band, titles in TITLES.items() for title in titles
    }


# North has 30 people under 65 and 12 older, and South 50 and 9.
FORMS = {
    "across, by sex": ["district,M_00_64,M_65Plus,F_00_64,F_65Plus", "North,10,5,20,7", "South,25,4,25,5"],
    "across, with wider bands": ["district,Total,0-64,18+,65+,0+", "North,42,30,33,12,42", "South,59,50,40,9,59"],
    "across, with a row a sex": [
        *("district,sex,0-64,65<", "North,M,10,5", "North,F,20,7", "North,Both sexes,30,12"),
        *("South,M,25,4", "South,F,25,5", "South,Both sexes,50,9"),
    ],
    "across, by year": ["district,2019,,2021,", ",0-64,65+,0-64,65+", "North,1,1,30,12", "South,1,1,50,9"],
    "sexes under the bands": ["district,0-64,,65+,", ",Male,Female,Male,Female", "North,10,20,5,7", "South,25,25,4,5"],
    "with the country on top": ["area name,<65,>64", "Land,8000,2100", "North,3000,1200", "South,5000,900"],
    "down, with totals": [
        *("region,age,people", "North,0-64,30", "NORTH,65+,12", "North,All ages,42", "South,0-64,50", "South,65+,9"),
        *("South,Not stated,3", "Total,0-64,80", "Total,65+,21", "Total,,101"),
    ],
    "down, with a column a sex": [
        *("id,province,age group,male,female", "1,North,0-64,10,20", "2,North,65+,5,7"),
        *("3,South,0-64,25,25", "4,South,over 64,4,5"),
    ],
    "down, with a code for both sexes": [
        "district,sex,age,population",
        *(
            f"North,{sex},{age},{n}"
            for sex, k in ((1, 1), (2, 2), (9, 3))
            for age, n in (("0-64", 10 * k), ("65+", 4 * k))
        ),
        *("South,9,0-64,50", "South,9,65+,9"),
    ],
    "ages down and areas across": ["age,North,South,Land total", "0-64,30,50,80", "65+,12,9,21", "All ages,42,59,101"],
    "hashtags": [
        *("Province,Young,Old", "#adm1+name,#population+age_0_64,#population +age_65_plus"),
        *("North,30,12", "South,50,9"),
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_ages(tmp_path, form):
    found = inspected("ages", csv_file(tmp_path, *FORMS[form]))
    scale = 100 if "country" in form else 1
    assert (found["bands"], found["departments"]) == ({"0-64": 80 * scale, "65+": 21 * scale}, 2)
    assert found["geography"] == "own"


@pytest.mark.parametrize("last", ["90", "90+"])
def test_single_years_across_and_down(tmp_path, last):
    ages = [*map(str, range(90)), last]
    across = csv_file(tmp_path, ",".join(["name", *ages]), "Ash" + ",2" * 91, "Elm" + ",3" * 91)
    down = csv_file(tmp_path, "age,people", *(f"{age},5" for age in ages), name="down.csv")
    for found in (inspected("ages", path) for path in (across, down)):
        assert (found["people"], found["classes"]["75+"], found["bands"]["90+"]) == (455, 80, 5)


def test_a_sheet_for_each_sex(tmp_path):
    sheets = {sex: ["district,0-64,65+", f"North,{n},1"] for sex, n in (("Males", 10), ("Females", 20))}
    assert inspected("ages", workbook(tmp_path, sheets))["people"] == 32
    sheets["Persons"] = ["district,0-64,65+", "North,31,2"]
    assert inspected("ages", workbook(tmp_path, sheets))["people"] == 33


def test_bands_can_be_named(tmp_path):
    path = csv_file(tmp_path, "zona;minori;adulti", "Alta;12.48;3.217", "Bassa;845;27.5")
    assert "'minori', 'adulti'" in refusal("ages", path)
    found = inspected("ages", path, "--column", "department=zona", "--column", "0-17=minori", "--column", "18+=adulti")
    assert found["bands"] == {"0-17": 13_325, "18+": 30_717}


def test_percentages_are_shares(tmp_path):
    found = inspected(
        "ages", csv_file(tmp_path, "district,0-17,18-64,65+", "North,20.5,60.1,19.4", "South,30,55.5,14.5")
    )
    assert [row["people"] for row in found["first_rows"][:3]] == [20.5, 60.1, 19.4]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["district,F_00_64,F_65Plus", "North,1,2"], "counts only women"),
        (["district,sex,0-64,65+", "North,M,1,2"], "counts only men"),
        (["zone,age,people", "A,0-64,1", "A,65+,1", "B,0-64,2", "B,65+,2"], "--column department=zone"),
        (["district,0-64,65+", "North,1,#REF!"], "cell C2"),
        (["district,0-64,65+", "North,1,2,3"], "more cells than the header"),
        (["district,0-64,65+"], "a header but no rows"),
    ],
)
def test_refusals_name_the_cause(tmp_path, lines, cause):
    assert cause in refusal("ages", csv_file(tmp_path, *lines))
