"""Saying which column is which, and files whose titles, numbers or sheets are unusual."""

import re
import shlex

import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.load import dump_case, load_case
from vdn_pipeline.case.sections import Files
from vdn_pipeline.case.sources import source
from vdn_pipeline.ingest.assumptions.contact_matrices import read_matrix
from vdn_pipeline.ingest.places.population import read_population
from vdn_pipeline_tests.ingest.saved import counted, csv_file, inspected, refusal, run_inspect, workbook

ITALIAN = ["Comuni al 2021", "istat;comune;provincia;num residenti", "1001;Borgo;NA;1921", "1002;Rocca;ZV;4055"]


def test_a_refusal_prints_flags_and_case_lines_that_work(tmp_path):
    path = csv_file(tmp_path, *ITALIAN)
    message = refusal("population", path)
    assert "its titles are 'istat', 'comune', 'provincia', 'num residenti'" in message
    flags, lines = re.search(r"vdn inspect: (.*)\nOr give the case:\n(.*)", message, re.DOTALL).groups()
    found = inspected("population", path, *shlex.split(flags))
    assert found["columns"] == {
        "population": "num residenti",
        "place": "istat",
        "department": "provincia",
        "name": "comune",
    }
    assert {"place": "1001", "name": "Borgo", "department": "NA"}.items() <= found["first_rows"][0].items()
    (tmp_path / "case.yaml").write_text(f"geography: own\nfiles: {{population: file.csv}}\n{lines}")
    case = load_case(tmp_path)
    assert read_population(source(case, "population")).table["population"].tolist() == [1921, 4055]
    (tmp_path / "case.yaml").write_text(dump_case(case))
    assert load_case(tmp_path) == case
    assert re.search(r"1002 +Rocca +ZV +4055", run_inspect("population", path, "--case", tmp_path)[1])


def test_every_file_of_a_case_has_options():
    case = load_case(
        "france",
        {"reading": {key: {"sheet": key} for key in Files.model_fields}},
        dict.fromkeys(Files.model_fields, "x"),
    )
    assert [source(case, key).sheet for key in Files.model_fields] == [[key] for key in Files.model_fields]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("reading.centers.sheet=A", "Did you mean 'centres'"),
        ("reading.centres.colums.a=b", "Did you mean 'columns'"),
        ("reading.centres.encoding=rot13", "is not an encoding"),
    ],
)
def test_bad_options_are_refused(setting, cause):
    with pytest.raises(InputError, match=cause):
        load_case("france", [setting])


def test_joined_keys_are_unambiguous_and_joined_counts_are_added(tmp_path):
    path = csv_file(tmp_path, "a,b,0-64,65+", "1,11,5,1", "11,1,7,2", "x/,y,1,1", "x,/y,1,2")
    found = inspected("population", path, "--column", "place=a+b", "--column", "population=0-64+65+")
    assert (found["places"], found["people"], found["first_rows"][0]["place"]) == (4, 20, "1/11")


def test_a_french_code_can_be_joined(tmp_path):
    path = csv_file(tmp_path, "d,c,n", "1,53,40", "35,238,200")
    found = inspected("population", path, "--case", "france", "--column", "place=d+c", "--column", "population=n")
    assert [row["name"] for row in found["first_rows"]] == ["Bourg-en-Bresse", "Rennes"]


@pytest.mark.parametrize(
    ("flags", "people"),
    [
        (["level=3"], 30),
        (["level=3", "level=2"], 70),
        (["level=3", "name!=elm"], 10),
        (["LEVEL=2.0"], 40),
        (["note="], 50),
    ],
)
def test_where(tmp_path, flags, people):
    path = csv_file(tmp_path, "name,level,note,pop", "Ash,03,,10", "Elm,3.0,x,20", "Oak,2,,40")
    assert counted("population", path, *(part for flag in flags for part in ("--where", flag)))[1] == people


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--where", "level=9"], "Choose from '3'"),
        (["--where", "levle=3"], "no column is titled 'levle'. Did you mean 'level'"),
        (["--column", "population=popp"], "no column is titled 'popp'. Did you mean 'pop'"),
        (["--column", "department=zone"], "no column is titled 'zone'"),
        (["--column", "pop=population"], "Write NAME=TITLE"),
        (["--column", "population"], "write it as NAME=TITLE"),
        (["--sheet", "West"], "It has no sheets"),
        (["--encoding", "utf-16"], "this is not utf-16 text"),
    ],
)
def test_options_that_do_not_fit_the_file(tmp_path, flags, cause):
    assert cause in refusal("population", csv_file(tmp_path, "name,level,pop", "Ash,3,100"), *flags)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Нижний Новгород"]),
        ("cp1250", ["Łódź", "Wrocław"]),
        ("cp1250", ["Plzeň", "Přerov", "Děčín"]),
        ("cp1254", ["Şanlıurfa", "Muğla"]),
        ("cp1256", ["القاهرة", "الجيزة"]),
        ("cp932", ["札幌市", "横浜市"]),
        ("cp850", ["Orléans", "Besançon"]),
        ("mac_roman", ["Orléans", "Nîmes"]),
    ],
)
def test_other_code_pages_are_refused_until_named(tmp_path, encoding, names):
    path = csv_file(tmp_path, "name,pop", *(f"{name},7" for name in names), encoding=encoding)
    assert "--encoding" in refusal("population", path)
    assert [row["name"] for row in inspected("population", path, "--encoding", encoding)["first_rows"]] == names


@pytest.mark.parametrize(
    "names", [["Sète", "Cœuvres", "L’Haÿ"], ["Århus", "Tromsø"], ["São João", "Ñuñoa"], ["Þórshöfn"]]
)
def test_western_text_needs_no_option(tmp_path, names):
    path = csv_file(tmp_path, "name,pop", *(f"{name},7" for name in names), encoding="cp1252")
    assert [row["name"] for row in inspected("population", path)["first_rows"]] == names


@pytest.mark.parametrize(
    ("counts", "people"),
    [
        (["12,34,567", "1,23,456", "1,234"], [1_234_567, 123_456, 1234]),
        (["١٢٬٤٨٠", "१२३", "１２"], [12_480, 123, 12]),
        (["12.48", "3.217", "845", "1.234.567"], [12_480, 3217, 845, 1_234_567]),
        (["12,48", "3,217", "27,5"], [12_480, 3217, 27_500]),
        (["12.48", "3.217", "845.0"], [12_480, 3217, 845]),
        (["1248.6", "3.217", "845.0"], [1249, 3, 845]),
        (["12.000", "15.000(1)", "7*"], [12_000, 15_000, 7]),
    ],
)
def test_people_are_whole(tmp_path, counts, people):
    path = csv_file(tmp_path, "name;pop", *(f"T{n};{count}" for n, count in enumerate(counts)))
    assert read_population(path).table["population"].tolist() == people


def test_lost_zeros_in_a_workbook_are_restored_and_reported(tmp_path):
    found = inspected("population", workbook(tmp_path, {"A": ["name,pop", "Ash,12.48", "Elm,3.217", "Oak,845"]}))
    assert (found["people"], found["repairs"][0]["rows"]) == (16_542, [2, 3])


def test_counts_with_two_readings_are_refused_until_the_mark_is_named(tmp_path):
    path = csv_file(tmp_path, "name,pop", "Ash,12.48", "Elm,27.9")
    assert "--decimal ," in refusal("population", path)
    assert [counted("population", path, "--decimal", mark)[1] for mark in ",."] == [40_380, 40]


def test_counts_in_thousands(tmp_path):
    path = csv_file(tmp_path, "name,Population ('000)", "Ash,12.48", "Elm,845")
    assert counted("population", path, "--column", "population=Population ('000)") == (2, 857_480)


@pytest.mark.parametrize(
    "header",
    [
        ["place,district,Population,,", ",,Male,Female,Total"],
        [",,Population,,", "place,district,2001,2011,2021"],
        ["place,district,Population,Population,Population", "place,district,2001,2011,2021"],
        ["Place,District,Area,Density,Total", "code,name,km2,per km2,population"],
        ["place,district,area,homes,population", ",,(km2),(number),(persons)"],
    ],
)
def test_a_header_on_two_rows_is_joined(tmp_path, header):
    found = inspected("population", csv_file(tmp_path, "Census", *header, "P1,N,4,6,10", "P2,S,9,11,20"))
    assert (found["rows"], found["people"], found["departments"]) == (2, 30, 2)
    assert "rows 2 and 3" in found["layout"][0]


def test_a_header_on_three_rows_is_refused_with_that_cause(tmp_path):
    path = csv_file(tmp_path, "name,district,Census,,,", ",,2011,,2021,", ",,Male,Female,Male,Female", "Ash,N,5,6,7,8")
    assert "span rows 1 to 3" in refusal("population", path)


@pytest.mark.parametrize("first", ["P1,N,many", "P1,,many", "Port Alder,N,"])
def test_a_faulty_first_row_is_not_taken_for_a_header(tmp_path, first):
    assert "row 2: population" in refusal("population", csv_file(tmp_path, "place,district,pop", first, "P2,S,20"))


def test_a_town_without_a_count_is_not_taken_for_a_note(tmp_path):
    assert "row 3: population is missing" in refusal(
        "population", csv_file(tmp_path, "name,pop", "Ash,20", "Port Alder,")
    )


@pytest.mark.parametrize("stray", ["x", ",,,12345", ",,,#REF!", ",,,,,check"])
def test_stray_cells_below_the_source_line_are_ignored_with_a_finding(tmp_path, stray):
    lines = ["name,district,regional_note,pop", "Ash,N,a,10", "Elm,S,b,20", "Source: census,,,", "", stray]
    for path in (csv_file(tmp_path, *lines), workbook(tmp_path, {"A": lines})):
        found = inspected("population", path)
        assert (found["rows"], found["people"], found["unused_columns"]) == (2, 30, ["regional_note"])
        assert "ignored in row 4, 6" in " ".join(found["layout"])


def test_a_near_title_is_refused_only_if_its_cells_would_be_lost(tmp_path):
    assert counted("centres", csv_file(tmp_path, "centre,place,forcd", "A,P1,"))[0] == 1
    path = csv_file(tmp_path, "centre,place,forcd", "A,P1,shut")
    assert "Did you mean 'forced'" in refusal("centres", path)
    assert [
        inspected("centres", path, "--column", f"forced={t}")["first_rows"][0]["forced"] for t in ("forcd", "")
    ] == ["shut", ""]


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("status", ["Open", "Temporarily closed", "Public"]),
        ("Functional", ["yes", "no", ""]),
        ("operational_status", ["needs_repair", "Non-Functional", "operational"]),
        ("closed", ["no", "closed", "operational"]),
    ],
)
def test_sites_that_are_not_operational_are_closed(tmp_path, title, cells):
    found = inspected(
        "centres", csv_file(tmp_path, f"name,place,{title}", *(f"C{n},P1,{c}" for n, c in enumerate(cells)))
    )
    assert [(reason["reason"], reason["rows"]) for reason in found["reasons"]] == [("flagged as closed", [3])]


def test_positions_in_metres_are_refused_with_that_cause(tmp_path):
    assert "metres on a map" in refusal("centres", csv_file(tmp_path, "name,x,y", "Ash,512000,6812000"))


def test_a_contact_matrix_may_have_a_title_a_total_and_a_source(tmp_path):
    lines = ["Contacts a day", "", "ages,0-39,40+", "0-39,8,2", "40+,3,4", "Total,11,6", "Source: a survey"]
    assert read_matrix(csv_file(tmp_path, *lines)).contacts.to_numpy().tolist() == [[8, 2], [3, 4]]
