"""Small made-up files in the publishers' layouts."""

import json

import pandas as pd
import pytest
import xlsxwriter

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.sections import Centres
from vdn_pipeline.ingest.ages.people import people_aged, read_ages
from vdn_pipeline.ingest.centres.listing import read_centres
from vdn_pipeline.ingest.common.bands import parse_band
from vdn_pipeline.ingest.places.coordinates import read_coordinates
from vdn_pipeline.ingest.places.population import read_population

# Bourg-en-Bresse, a commune and the one merged into it, Ajaccio, two arrondissements of Paris, and Guadeloupe.
PEOPLE = {"01053": 4000, "01015": 300, "01340": 50, "2A004": 7000, "75101": 1600, "75102": 2100, "97101": 900}
EDITIONS = {
    "department and number": ("CODDEP;CODCAN;CODCOM;COM;PMUN;PTOT", "{department};08;{number};Town;{people};99999"),
    "whole code": ("PTOT;Commune;COM;PMUN", "99999;Town;{code};{people}"),
    "zeros dropped": ("DEP,CODCOM,PMUN", "{short_department},{short_number},{people}"),
    "renamed and moved": ("P15_POP,P21_POP,extra,clef", "1,{people},12345,{short_code}"),
    "in English": ("department,code,population", "{department},{code},{people}"),
    "untitled pair": ("b;a;Population municipale 2022", "{number};{department};{people}"),
}


def write(tmp_path, *lines):
    path = tmp_path / "file"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def population(reading):
    return reading.table.set_index("place")["population"].to_dict()


@pytest.mark.parametrize("edition", EDITIONS)
def test_every_edition_of_the_commune_file_gives_the_same_places(tmp_path, edition):
    header, row = EDITIONS[edition]
    parts = [{"code": code, "department": code[:2], "number": code[2:], "people": n} for code, n in PEOPLE.items()]
    rows = [row.format(**p, **{f"short_{key}": str(value).lstrip("0") for key, value in p.items()}) for p in parts]
    reading = read_population(write(tmp_path, header, *rows))
    assert population(reading) == {"01015": 350, "01053": 4000, "2A004": 7000, "75056": 3700}
    assert {"rows": 7, "kept": 6, "set_aside": 1, "people": 15_050}.items() <= reading.summary().items()


def test_nobody_is_counted_twice_and_losses_are_weighed(tmp_path):
    rows = ["75101;10", "75102;20", "75056;30", "69381;5", "69123;50", "20004;7", "01999;3", "01999;3", "Total;125"]
    reading = read_population(write(tmp_path, "code_insee;pmun", *rows, "ZZ123;10", "Source : a footnote"))
    assert population(reading) == {"75056": 30, "69123": 50, "2A004": 7, "01999": 3}
    assert reading.loss("people", 0.1).severity == "warning"
    assert "10 of 100 people (10.00%) were lost" in reading.loss("people", 0.09).message
    assert reading.loss("people", 0.09).severity == "error"


def test_counts_that_cannot_be_right_are_all_reported(tmp_path):
    with pytest.raises(InputError) as error:
        read_population(write(tmp_path, "com;pmun", "01001;-4", "01002;", "01004;many", "01005;1", "01005;2"))
    assert sorted(problem.split(", row ")[1][0] for problem in error.value.problems) == ["2", "3", "4", "6"]


def test_a_table_of_departments_is_not_taken_for_communes(tmp_path):
    with pytest.raises(InputError, match="no column holds INSEE commune codes"):
        read_population(write(tmp_path, "CODREG;CODDEP;NBARR;NBCOM;PMUN", "84;01;4;393;650000", "53;35;4;333;1000000"))


@pytest.mark.parametrize("title", ["coordonnees_gps", "centroide"])
def test_coordinates(tmp_path, title):
    rows = ["1000;1053;46.2,5.2", "1001;01053;46,2, 5,2", "75001;75101;48.8,2.3", "75002;75102;49.0,2.5"]
    rows += ["20000;2A004;8.7,41.9", "01400;01001;", "01640;01002;0.00,0.00"]
    reading = read_coordinates(write(tmp_path, f"code_postal;#Code_commune_INSEE;{title}", *rows))
    assert reading.table.to_numpy().tolist() == [["01053", 46.2, 5.2], ["2A004", 41.9, 8.7], ["75056", 48.9, 2.4]]
    assert reading.summary()["set_aside"] == 2


def test_ages_take_the_latest_year_and_both_sexes_wherever_they_stand(tmp_path):
    bands = ["0 à 19 ans", "20 à 59 ans", "60 ans et plus", "Total"]
    with xlsxwriter.Workbook(tmp_path / "file") as book:
        for year, scale in (("2020", 1), ("2022", 10), ("2021", 5)):
            sheet, counts = book.add_worksheet(year), [1, 1, 1, 3, 20 * scale, 40 * scale, 8 * scale, 68 * scale]
            rows = [["Estimates"], ["Départements", "", "Hommes", "", "", "", "Ensemble"], ["", "", *bands, *bands]]
            rows += [[1, "Ain", *counts], ["2A", "Corse-du-Sud", *counts], ["France métropolitaine", "", *counts]]
            for number, row in enumerate([*rows, [971, "Guadeloupe", *counts], ["Source : Insee"]]):
                sheet.write_row(number, 0, row)
    reading = read_ages(tmp_path / "file")
    assert {"rows": 4, "kept": 2, "people": 1360, "year": 2022}.items() <= reading.summary().items()
    people, how = people_aged(reading.table, 18, 49)
    assert people.to_dict() == {"01": 20 + 300, "2A": 320}
    assert "2/20 of the band 0-19 and 30/40 of the band 20-59" in how


def test_ages_listed_downwards_add_the_sexes(tmp_path):
    rows = [f"North,{year},{sex},{age},{year}" for year in (2020, 2021) for sex in "MF" for age in ("under 65", "65+")]
    reading = read_ages(write(tmp_path, "district,year,sex,age,people", *rows))
    assert reading.table.to_numpy().tolist() == [["North", 0, 64, 4042], ["North", 65, 99, 4042]]


@pytest.mark.parametrize("header", ["dep,0-19,15-64,65+", "dep,18-49,50-64,65+", "dep,0-19,20-64,sixty-five and up"])
def test_bands_must_cover_every_age_once(tmp_path, header):
    with pytest.raises(InputError, match="leaves a gap or overlaps"):
        read_ages(write(tmp_path, header, "01,1,1,1"))


@pytest.mark.parametrize("title", ["Total", "2021", "1975-2021", "Estimation au 1er janvier", "12.5"])
def test_other_titles_are_not_bands(title):
    assert parse_band(title) is None


MINISTRY = (
    "gid;nom;com_cp;com_insee;com_nom;lat_coor1;long_coor1;structure_insee;"
    "date_ouverture;date_fermeture;centre_fermeture"
)


def test_centres_are_repaired_or_set_aside_with_a_reason(tmp_path):
    rows = [
        "1;Sound;35000;35238;Rennes;48.11;-1.68;75101;;;f",
        "2;Postcode for a code;35000;35000;Rennes;48.12;-1.69;75101;;;",
        "3;Postcode that is another commune's code;13100;13100;Aix-en-Provence;43.53;5.45;75101;;;",
        "4;No position;75015;75115;Paris;;;75101;;;",
        "5;At zero;29200;29019;Brest;0;0;75101;;;",
        "6;Only a position;;;;48.11;-1.68;75101;;;",
        "7;Closed;35000;35238;Rennes;48.11;-1.68;75101;;;t",
        "8;Overseas;97150;;Saint-Martin;18.06;-63.07;75101;;;",
        "9;Nowhere;;;;0;0;75101;;;",
    ]
    reading = read_centres(write(tmp_path, MINISTRY, *rows), Centres())
    centres = reading.table.set_index("centre")
    places = {"C1": "35238", "C2": "35238", "C3": "13001", "C4": "75056", "C5": "29019", "C6": "35238"}
    assert centres["place"].to_dict() == places
    assert centres.loc[["C4", "C5"], "latitude"].round().tolist() == [49, 48]
    assert [(note.rows, note.lost) for note in reading.notes if note.set_aside] == [
        ([8], False),
        ([9], False),
        ([10], True),
    ]
    assert reading.loss("centres", 0.05).severity == "error"


def test_centres_judged_at_a_date(tmp_path):
    dates = ["15/01/2021;;", "01/07/2021;;", "15/01/2021;31/05/2021;", "15/01/2021;01/09/2021;t", ";;t"]
    path = write(tmp_path, MINISTRY, *(f"{n};x;35000;35238;Rennes;;;;{d}" for n, d in enumerate(dates, 1)))
    assert read_centres(path, Centres()).table["centre"].tolist() == ["C1", "C2", "C3"]
    assert read_centres(path, Centres(open_on="2021-06-01")).table["centre"].tolist() == ["C1", "C4"]


def test_geojson_gives_the_same_centres_as_csv(tmp_path):
    expected = read_centres(write(tmp_path, MINISTRY, "15;Hall;35000;35238;Rennes;48.11;-1.68;;;;f"), Centres()).table
    feature = {
        "properties": {"gid": 1, "c_gid": 15, "c_nom": "Hall", "c_com_insee": "35238", "c_centre_fermeture": False},
        "geometry": {"type": "MultiPoint", "coordinates": [[-1.68, 48.11]]},
    }
    found = read_centres(write(tmp_path, json.dumps({"features": [feature]})), Centres()).table
    pd.testing.assert_frame_equal(found, expected)
