"""Whole cases from other countries' files, with no edit to any."""

import json

import pytest

from vdn_pipeline import solve
from vdn_pipeline.base.errors import InputError, InputWarning
from vdn_pipeline.campaign.from_case import build_tables, run_steps
from vdn_pipeline.case.assumptions import assumptions
from vdn_pipeline.case.load import load_case
from vdn_pipeline.case.starter import STARTER, write_starter
from vdn_pipeline_tests.ingest.saved import csv_file, inspected, workbook
from vdn_pipeline_tests.pages import blocks

# Each district's province, code, longitude, and people aged 0-19, 20-64 and 65+.
DISTRICTS = {
    "Ashwold": ("Coast", "XK0101", 36.1, (9000, 9000, 2000)),
    "Birchby": ("Coast", "XK0102", 36.3, (3000, 6000, 1000)),
    "Coleford": ("Hills", "XK0201", 36.9, (8000, 4000, 3000)),
}


@pytest.fixture
def country(tmp_path):
    """The case that docs/own-data.md shows, beside a COD-PS workbook and a healthsites export."""
    bands = [f"{sex}_{band}" for sex in "FMT" for band in ("00_19", "20_64", "65Plus")]
    rows = [
        ",".join(
            map(str, ["Land", "XK", province, code[:4], name, code, sum(ages), *[n // 2 for n in ages] * 2, *ages])
        )
        for name, (province, code, _, ages) in DISTRICTS.items()
    ]
    sheets = {
        "xkl_admpop_adm0_2024": ["ADM0_EN,ADM0_PCODE,T_TL,T_00_64,T_65Plus", "Land,XK,45000,39000,6000"],
        "xkl_admpop_adm2_2024": [
            f"ADM0_EN,ADM0_PCODE,ADM1_EN,ADM1_PCODE,ADM2_EN,ADM2_PCODE,T_TL,{','.join(bands)}",
            *rows,
        ],
    }
    workbook(tmp_path, sheets, name="xkl_admpop_2024.xlsx")
    sites = [(name, "clinic", "", x) for name, (_, _, x, _) in DISTRICTS.items()]
    sites += [("", "hospital", "operational", 36.88), ("", "dentist", "", 36.1), ("Ashwold", "clinic", "closed", 36.11)]
    fields = ("addr_city", "amenity", "operational_status")
    features = [
        {
            "properties": {"osm_id": n, "osm_type": "way", "name": f"Site {n}", **dict(zip(fields, site, strict=True))},
            "geometry": square(x),
        }
        for n, (*site, x) in enumerate(sites)
    ]
    (tmp_path / "healthsites.geojson").write_text(json.dumps({"features": features}))
    (case,) = [text for text in blocks("own-data.md", "yaml") if "healthsites" in text]
    (tmp_path / "case.yaml").write_text(case, encoding="utf-8")
    return tmp_path


def square(x, y=-3.0, side=0.001):
    return {"type": "Polygon", "coordinates": [[[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]]}


def messages(findings):
    return " ".join(findings["message"])


def test_a_country_is_planned_from_a_cod_ps_workbook_and_a_healthsites_export(country):
    case = load_case(
        country, {"weeks": 6, "scenarios": {f"s{n}": None for n in range(2, 9)}, "scenarios.s1.probability": 1}
    )
    built = build_tables(case)
    centres = built.instance["sites"].query("kind == 'centre'").set_index("site")["parent"]
    assert centres.to_dict() == {"way/0": "DCoast", "way/1": "DCoast", "way/2": "DHills", "way/3": "DHills"}
    older = built.instance["demand"].query("risk_class in ('65-74', '75+')").groupby("point")["population"].sum()
    assert older.to_dict() == pytest.approx({"XK0101": 2000, "XK0102": 1000, "XK0201": 3000}, abs=1)
    assert "The ages add up to 45,000 people, and the places to 45,000" in messages(built.findings)
    assert solve(built.instance, objective="linear", workers=1).plan["vaccinations"]["people"].sum() > 0


def test_boundaries_locate_the_places(country):
    features = [
        {"properties": {"ADM2_EN": name, "ADM2_PCODE": code, "ADM1_PCODE": code[:4]}, "geometry": square(x, side=0.2)}
        for name, (_, code, x, _) in DISTRICTS.items()
    ]
    path = csv_file(country, json.dumps({"features": features}))
    places = run_steps(load_case(country, files={"coordinates": path}), "places")[0]["places"]
    assert places["longitude"].tolist() == pytest.approx([36.2, 36.4, 37.0])


def test_ages_by_region_size_the_classes_and_their_total_is_checked(country):
    path = csv_file(country, "region,age,people", "COAST,0-74,90", "COAST,75+,910", "Hills,0-74,500", "Hills,75+,500")
    tables, findings = run_steps(load_case(country, files={"ages": path}), "demand")
    assert tables["demand"].query("risk_class == '75+'")["population"].tolist() == [18_200, 7500, 9100]
    (warning,) = findings.query("check == 'totals' and severity == 'warning'")["message"]
    assert "The ages add up to 2,000 people, and the places to 45,000" in warning


def test_another_country_lists_what_it_inherits_from_france(country):
    inherited = {item.key: item.reason for item in assumptions(load_case(country, ["vaccines.pfizer.price=7"]))}
    for key in (
        "vaccines.moderna.price",
        "vaccines.pfizer.lead_weeks",
        "scenarios.s2.probability",
        "queue.max_wait_minutes",
    ):
        assert inherited[key].startswith("Inherited from the French case")
    assert "in euros and not converted" in inherited["vaccines.moderna.price"]
    assert not {"vaccines.pfizer.price", "gap", "area.corsica_region"} & set(inherited)
    assert "vaccines.moderna.price" not in {item.key for item in assumptions(load_case("france"))}


def test_a_centre_in_an_ambiguous_town_is_never_guessed(tmp_path):
    csv_file(
        tmp_path, "city,county,pop,lat,lon", "Ash,North,900,41.5,-94.8", "Ash,South,70,40.1,-94.8", name="places.csv"
    )
    (tmp_path / "case.yaml").write_text("geography: own\nfiles: {population: places.csv}\n")
    path = csv_file(
        tmp_path, "centre,city,county,lat,lon", "A,Ash,south,,", "B,Ash,,41.4,-94.8", "C,Ash,,,", "D,Ash,,40.8,-94.8"
    )
    found = inspected("centres", path, "--case", tmp_path)
    assert [row["place"] for row in found["first_rows"]] == ["South/Ash", "North/Ash"]
    (reason,) = found["reasons"]
    assert (reason["rows"], "ambiguous (Ash)" in reason["reason"], found["stops_run"]) == ([4, 5], True, True)


def test_a_country_without_districts_is_one(tmp_path):
    csv_file(tmp_path, "name,pop,lat,lon", "Ash,900,13.3,-61.1", "Ash,70,13.1,-61.2", name="places.csv")
    (tmp_path / "case.yaml").write_text("geography: own\nfiles: {population: places.csv}\ncentres: {count: 2}\n")
    tables = run_steps(load_case(tmp_path), "sites")[0]
    assert sorted(tables["points"]["point"]) == ["Ash/1", "Ash/2"]
    assert (tables["sites"]["kind"] == "department").sum() == 1


def test_losses_outside_the_area_do_not_stop_the_run(tmp_path):
    write_starter(tmp_path)
    for name, row in (("places", ",Lost,Hills,East,10.1,-29.3,50000,0"), ("centres", "C8,Lost,P99,10.1,-28.2,,,,,,")):
        (tmp_path / f"{name}.csv").write_text((STARTER / f"{name}.csv").read_text() + row)
    assert len(run_steps(load_case(tmp_path, ["area.regions=[West]"]), "listed_centres")[0]["listed_centres"]) == 7
    for overrides, what in (([], "people"), (["quality.max_people_lost=1"], "centres")):
        with pytest.raises(InputError, match=f"quality.max_{what}_lost"):
            run_steps(load_case(tmp_path, ["area.regions=[East]", *overrides]), "listed_centres")


def test_french_centres_lost_outside_the_area_do_not_count(tmp_path):
    lines = ["gid;nom;com_insee;com_cp", "1;A;35238;35000", "2;B;67999;67999"]
    stops = [
        inspected("centres", csv_file(tmp_path, *lines), *flags)["stops_run"] for flags in ([], ["--case", "bretagne"])
    ]
    assert stops == [True, False]


@pytest.fixture
def starter(tmp_path):
    def with_table(key, *lines, options=None):
        return load_case(STARTER, {"reading": {key: options or {}}}, {key: csv_file(tmp_path, *lines)})

    return with_table


@pytest.mark.parametrize("week", ["n/a", "NaN", "-"])
def test_only_an_empty_week_means_every_week(starter, week):
    with pytest.raises(InputError, match=f"row 2: week '{week}' is no week"):
        run_steps(starter("supply", "vaccine,week,max_order", f"frozen,{week},5"), "supply_rows")


def test_a_header_without_rows_is_refused_or_warned_of(starter):
    with pytest.raises(InputError, match="a header but no rows"):
        run_steps(starter("centres", "centre,place"))
    findings = run_steps(starter("supply", "vaccine,week,max_order"), "supply_rows")[1]
    assert "a header but no rows" in messages(findings[findings["severity"] == "warning"])
    with pytest.warns(InputWarning, match="a header but no rows"):
        build_tables(starter("stock", "site,vaccine,doses"))


@pytest.mark.parametrize(
    ("key", "columns", "row", "table"),
    [
        ("stock", ["site", "vaccine", "doses"], "C1;frozen;4.321", "site_vaccines"),
        ("staff", ["department", "week", "max_doses"], "Coast;1;4.321", "staff"),
    ],
)
def test_the_options_reach_the_instance(starter, key, columns, row, table):
    options = {"columns": dict(zip(columns, "abc", strict=True)), "where": {"d": 1}, "decimal": ","}
    instance = build_tables(starter(key, "a;b;c;d", f"{row};1", "x;x;x;2", options=options)).instance
    assert (instance[table].select_dtypes("number") == 4321).any(axis=None)
