"""Invented figures in the layouts of known publishers, read with no options."""

import csv
import json
import zipfile

import pytest

from vdn_pipeline.case.sections import Centres
from vdn_pipeline.ingest.centres.listing import read_centres
from vdn_pipeline.ingest.places.population import read_population
from vdn_pipeline_tests.ingest.saved import counted, csv_file, inspected, refusal, workbook


def places(path):
    return read_population(path).table[["place", "name", "department", "population"]].to_numpy().tolist()


def test_the_shared_files_give_their_right_values(shared):
    titles = ["--column", "place=istat", "--column", "department=provincia", "--column", "population=num_residenti"]
    with (shared / "foreign-files" / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            flags = titles if row["file"] == "titles-in-own-language.csv" else []
            found = inspected(row["kind"], shared / "foreign-files" / row["file"], *flags)
            assert (str(found["kept"]), str(found.get("people", ""))) == (row["rows"], row["people"]), row["file"]
            assert found["geography"] == "own"
            assert not found.get("stops_run")


def test_cod_ps_takes_the_finest_level(tmp_path):
    figures = "F_TL,M_TL,T_TL,T_00_64,T_65Plus"
    sheets = {
        "Metadata": ["Item,Metadata", "Country,Land"],
        "xkl_admpop_adm0_2023": [f"ADM0_EN,ADM0_PCODE,{figures}", "Land,XK,50,50,100,90,10"],
        "xkl_admpop_adm1_2023": [
            f"ADM0_EN,ADM0_PCODE,ADM1_FR,ADM1_PCODE,{figures}",
            "Land,XK,Nord,XK1,50,50,100,90,10",
        ],
        "xkl_admpop_adm2_2023": [
            f"year,ISO3,ADM0_EN,ADM0_PCODE,ADM1_FR,ADM1_PCODE,ADM2_FR,ADM2_PCODE,{figures}",
            "2023,XKL,Land,XK,Nord,XK1,Ash,XK11,30,30,60,55,5",
            "2023,XKL,Land,XK,Nord,XK1,Elm,XK12,20,20,40,35,5",
        ],
    }
    path = workbook(tmp_path, sheets)
    assert places(path) == [["XK11", "Ash", "Nord", 60], ["XK12", "Elm", "Nord", 40]]
    assert counted("ages", path) == (2, 100)
    assert counted("population", path, "--sheet", "xkl_admpop_adm1_2023") == (1, 100)


def test_cod_ps_at_the_third_level_tells_districts_of_one_name_apart(tmp_path):
    header = "admin3Name_en,admin3Pcode,admin2Name_en,admin2Pcode,admin1Name_en,admin1Pcode,F_TL,M_TL"
    path = csv_file(tmp_path, header, "Ash,X111,Central,X11,North,X1,5,6", "Elm,X211,Central,X21,South,X2,7,8")
    assert places(path) == [["X111", "Ash", "North/Central", 11], ["X211", "Elm", "South/Central", 15]]


@pytest.mark.parametrize("titles", [[], ["Provincia,Cantón,Código,Mujeres,Habitantes"]])
def test_hashtags_name_the_columns(tmp_path, titles):
    tags = "#adm1+name,#adm2+name+i_es,#adm2 +code,#population+f,#population+total"
    assert places(csv_file(tmp_path, *titles, tags, "Norte,Ash,X11,4,9")) == [["X11", "Ash", "Norte", 9]]


def geoname(number, name, kind, people, country="XK"):
    cells = [number, name, name, "a,b,c", "1.5", "-2.25", *kind.split("."), country, "", "01", "", "", "", people]
    return "\t".join(map(str, [*cells, "", "12", "Africa/Accra", "2020-03-04"]))


def test_a_geonames_dump(tmp_path):
    rows = [geoname(1, '"Old" Ash', "P.PPLA", 900), geoname(2, "Ash Docks", "P.PPLX", 300)]
    rows += [geoname(3, "North", "A.ADM1", 5000), geoname(4, 'Elm"', "P.PPL", 70), geoname(5, "Gone", "P.PPLQ", 9)]
    with zipfile.ZipFile(tmp_path / "XK.zip", "w") as archive:
        archive.writestr("readme.txt", "Readme for the dump\nname : name of the point\npopulation : bigint\n")
        archive.writestr("XK.txt", "\n".join(rows))
    assert places(tmp_path / "XK.zip") == [["1", '"Old" Ash', "01", 900], ["4", 'Elm"', "01", 70]]
    assert counted("coordinates", tmp_path / "XK.zip")[0] == 2
    world = csv_file(tmp_path, *rows, geoname(6, "Far", "P.PPL", 8, "XZ"))
    assert "--where 'country code=XK'" in refusal("population", world)
    assert counted("population", world, "--where", "country code=XZ") == (1, 8)


def test_us_counties(tmp_path):
    header = "SUMLEV,REGION,DIVISION,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2020,POPESTIMATE2020,POPESTIMATE2023"
    rows = ["040,3,6,01,000,North,North,1,1,9999", "050,3,6,01,011,North,Ash County,1,1,20"]
    path = csv_file(tmp_path, header, *rows, "050,3,6,11,001,South,Doña County,1,1,30", encoding="latin-1")
    assert places(path) == [["01/011", "Ash County", "North", 20], ["11/001", "Doña County", "South", 30]]
    assert counted("population", path, "--where", "SUMLEV=40") == (1, 9999)
    assert "in the United States" in refusal("population", path, "--case", "france")


def test_us_states_and_towns(tmp_path):
    rows = ["010,0,0,00,Land,50", "020,1,0,00,East Region,50", "040,1,1,09,North,20", "040,1,1,23,South,30"]
    assert counted("population", csv_file(tmp_path, "SUMLEV,REGION,DIVISION,STATE,NAME,POPESTIMATE2023", *rows)) == (
        2,
        50,
    )
    header = "SUMLEV,STATE,COUNTY,PLACE,COUSUB,CONCIT,PRIMGEO_FLAG,FUNCSTAT,NAME,STNAME,POPESTIMATE2023"
    rows = ["040,01,000,00000,00000,00000,0,A,North,North,50", "162,01,000,00124,00000,00000,0,A,Ash city,North,20"]
    rows += ["157,01,001,00124,00000,00000,1,A,Ash city,North,20", "157,01,001,99990,00000,00000,1,F,Balance,North,30"]
    assert counted("population", csv_file(tmp_path, header, *rows)) == (2, 50)


def test_us_ages_overlap_and_number_their_years(tmp_path):
    bands = {"UNDER5": 1, "AGE513": 9, "AGE18PLUS": 9, "AGE1824": 9, "AGE04": 1, "AGE59": 2, "AGE1019": 3, "AGE2024": 4}
    bands |= {"AGE2564": 5, "AGE65PLUS": 13, "AGE6584": 6, "AGE85PLUS": 7}
    titles = ",".join(f"{band}_{sex}" for band in bands for sex in ("TOT", "MALE", "FEM"))
    figures = ",".join(f"{2 * n},{n},{n}" for n in bands.values())
    header = f"SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR,POPESTIMATE,POPEST_MALE,{titles},MEDIAN_AGE_TOT"
    path = csv_file(tmp_path, header, *(f"050,01,001,North,Ash,{year},56,28,{figures},38.5" for year in (1, 2, 10)))
    assert inspected("ages", path)["bands"] == {
        "0-4": 2,
        "5-9": 4,
        "10-19": 6,
        "20-24": 8,
        "25-64": 10,
        "65-84": 12,
        "85+": 14,
    }
    assert counted("population", path) == (1, 56)
    rows = [f"050,01,001,North,Ash,5,{group},{3 if group else 54}" for group in range(19)]
    path = csv_file(tmp_path, "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR,AGEGRP,TOT_POP", *rows)
    assert (counted("ages", path), counted("population", path)) == ((18, 54), (1, 54))


def test_us_tables_have_two_header_rows(tmp_path):
    header = ["Annual Estimates", "Geographic Area,April 1 2020 Estimates Base,Population Estimate (as of July 1),"]
    rows = [",,2022,2023", "Land,1,1,3291", ".Ash County,1,1,2212", ".Elm County,1,1,1079", "Note: estimates vary."]
    path = workbook(tmp_path, {"CO-EST": header + rows}, merged=["A2:A3", "B2:B3", "C2:D2"])
    assert [row[1:] for row in places(path)] == [["Ash County", "1", 2212], ["Elm County", "1", 1079]]


def test_ons(tmp_path):
    areas = [("K02000001,LAND,Country", 6), ("E92000001,BIGLAND,Country", 4), ("E12000001,NORTH,Region", 4)]
    areas += [("E06000001,Ash,Unitary Authority", 1), ("E10000001,Shire,County", 3)]
    areas += [
        ("E07000001,Elm,Non-metropolitan District", 3),
        ("W92000004,WEST,Country", 2),
        ("W06000001,Dun,Unitary", 2),
    ]
    header = ",".join(["Code,Name,Geography,All ages", *map(str, range(90)), "90+"])

    def sheet(k):
        return ["MYE2: mid-2022", "", header, *(f"{area},{91 * n * k}" + f",{n * k}" * 91 for area, n in areas)]

    sheets = {
        "Contents": ["Contents"],
        "MYE2 - Females": sheet(1),
        "MYE2 - Persons": sheet(2),
        "MYE2 - Males": sheet(1),
    }
    path = workbook(tmp_path, sheets)
    assert [row[1:] for row in places(path)] == [["Ash", "NORTH", 182], ["Elm", "NORTH", 546], ["Dun", "WEST", 364]]
    assert counted("ages", path) == (3, 1092)


@pytest.mark.parametrize(
    "titles", ["amenity,name,operational_status", "#loc+amenity,#loc +name,#status+operational_status"]
)
def test_healthsites(tmp_path, titles):
    header = f"X,Y,osm_id,osm_type,completeness,{titles},opening_hours,addr_postcode,addr_city,changeset_version"
    rows = ["36.1,-3.2,7,node,10,clinic,Ash,operational,24/7,33110,,2", "36.2,-3.3,7,way,10,clinic,,,,,,3"]
    reading = read_centres(
        csv_file(tmp_path, header, *rows, "36.3,-3.4,8,node,10,clinic,Elm,non_operational,,,,1"), Centres()
    )
    assert reading.table[["centre", "name"]].to_numpy().tolist() == [["node/7", "Ash"], ["way/7", "way/7"]]
    assert (reading.geography, reading.warnings) == ("own", [])


def test_a_centre_stands_inside_its_outline_even_around_a_courtyard(tmp_path):
    ring, yard = ([[a, a], [b, a], [b, b], [a, b], [a, a]] for a, b in ((10, 14), (11, 13)))
    shapes = [("Polygon", [ring, yard]), ("MultiPolygon", [[ring, yard]]), ("Polygon", [[[1]]])]
    features = [
        {"properties": {"name": f"C{n}"}, "geometry": {"type": t, "coordinates": c}} for n, (t, c) in enumerate(shapes)
    ]
    geojson = csv_file(tmp_path, json.dumps({"features": features}))
    wkt = "POLYGON ((10 10, 14 10, 14 14, 10 14, 10 10), (11 11, 13 11, 13 13, 11 13, 11 11))"
    for path, count in ((geojson, 2), (csv_file(tmp_path, "name,WKT", f'C,"{wkt}"', name="wkt.csv"), 1)):
        centres = read_centres(path, Centres()).table
        from_middle = (centres[["latitude", "longitude"]] - 12).abs().max(axis=1)
        assert from_middle.between(1, 2).tolist() == [True] * count
