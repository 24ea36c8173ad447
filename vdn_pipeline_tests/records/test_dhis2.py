"""DHIS2's exports, in the shapes of its developer documentation, with invented identifiers and figures."""

import json

import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline_tests.ingest.saved import inspected

TREE = [
    ("Root0000001", "Example country", None),
    ("Regn0000001", "West", "Root0000001"),
    ("Dist0000001", "Coast", "Regn0000001"),
    ("Dist0000002", "Valley", "Regn0000001"),
    ("Faci0000001", "Port Alder hospital", "Dist0000001"),
    ("Faci0000002", "A post that the case lacks", "Dist0000001"),
    ("Faci0000003", "Millford hospital", "Dist0000002"),
]
LEVELS = {"Root": 1, "Regn": 2, "Dist": 3, "Faci": 4}
UNITS = [
    {"id": i, "name": name, "level": LEVELS[i[:4]]} | ({"parent": {"id": up}} if up else {}) for i, name, up in TREE
]
VALUES = [
    ("Dose0000001", "20270105", "Faci0000001", "Froz0000001", "70", False),
    ("Dose0000001", "20270105", "Faci0000002", "Froz0000001", "20", False),
    ("Dose0000001", "20270106", "Faci0000003", "Chil0000001", "5", False),
    ("Dose0000001", "20270107", "Faci0000003", "Chil0000001", "999", True),
    ("Dose0000002", "20270126", "Faci0000001", "Froz0000001", "60", False),
    ("Staf0000001", "20270126", "Faci0000001", "HllvX50cXC0", "8", False),
]
CODES = {"Dose0000001": ["1"], "Dose0000002": ["2"], "Froz0000001": ["frozen"], "Chil0000001": ["chilled"]}


@pytest.fixture
def saved(tmp_path):
    def saved(name, document):
        (tmp_path / name).write_text(json.dumps(document), encoding="utf-8")
        return tmp_path / name

    return saved


def features():
    point = {"type": "Point", "coordinates": [-30.4, 10.0]}
    own = ({"name": u["name"], "level": str(u["level"]), "parent": u.get("parent", {}).get("id")} for u in UNITS)
    listed = [
        {"type": "Feature", "id": u["id"], "geometry": point, "properties": p} for u, p in zip(UNITS, own, strict=True)
    ]
    return {"type": "FeatureCollection", "features": listed}


def test_data_values_read_alike_as_csv_and_json_with_either_file_of_units(read, saved):
    lines = ["dataelement,period,orgunit,catoptcombo,attroptcombo,value,storedby,lastupdated,comment,followup,deleted"]
    lines += [
        f"{e},{p},{u},HllvX50cXC0,{a},{v},admin,2027-02-01,,false,{str(d).lower()}" for e, p, u, a, v, d in VALUES
    ]
    keys = ("dataElement", "period", "orgUnit", "attributeOptionCombo", "value", "deleted")
    document = saved("values.json", {"dataValues": [dict(zip(keys, row, strict=True)) for row in VALUES]})
    for file, units in ((lines, {"organisationUnits": UNITS}), (document, features())):
        found = read("doses", file, values=CODES, units=saved("units.json", units))
        assert (found["weeks"], found["by_vaccine"]) == ({1: 95, 4: 60}, {"frozen": 150, "chilled": 5})
    with pytest.raises(InputError, match="not clear which of 'Dose0000001', 'Dose0000002', 'Staf0000001'"):
        read("doses", lines, units=saved("units.json", features()))
    with pytest.raises(InputError, match="need its organisation units"):
        read("doses", lines, values=CODES)


def test_stock_in_vials_is_its_last_count_and_may_be_named_by_metadata(read, saved):
    names = {
        "dataElements": [
            {"id": "Stoc0000001", "name": "Stock on hand (vials)"},
            {"id": "Rece0000001", "name": "Received"},
        ]
    }
    names["categoryOptionCombos"] = [{"id": "Froz0000001", "name": "Frozen"}, {"id": "Chil0000001", "name": "Chilled"}]
    rows = [("Stoc", 5, "Froz", 9), ("Stoc", 6, "Froz", 7), ("Stoc", 6, "Chil", 2), ("Rece", 6, "Froz", 50)]
    values = [
        {"dataElement": f"{e}0000001", "period": f"2027010{day}", "categoryOptionCombo": f"{c}0000001", "value": str(n)}
        for e, day, c, n in rows
    ]
    path = saved("stock.json", {"orgUnit": "Faci0000001", "dataValues": values})
    units = saved("units.json", {"organisationUnits": UNITS} | names)
    with pytest.raises(InputError, match="count vials or packs"):
        read("stock", path, units=units)
    found = read("stock", path, units=units, columns={"frozen": "value*6", "chilled": "value*10"})
    assert found["by_vaccine"] == {"frozen": 42, "chilled": 20}


def test_analytics_of_several_levels_count_each_admission_once(read, saved):
    figures = {"Root0000001": 12, "Dist0000001": 9, "Faci0000002": 4, "Dist0000002": 3}
    document = {
        "headers": [{"name": name} for name in ("ou", "dx", "pe", "value")],
        "metaData": {"items": {"Admi0000001": {"name": "COVID-19 admissions"}, "Test0000001": {"name": "Tests"}}},
        "rows": [
            [unit, dx, "2027W2", f"{n}.0"] for unit, n in figures.items() for dx in ("Admi0000001", "Test0000001")
        ],
    }
    found = read("admissions", saved("a.json", document), units=saved("units.json", {"organisationUnits": UNITS}))
    assert (found["weeks"], found["by_area"]) == ({2: 12}, {"DCoast": 9, "DValley": 3})


def test_units_are_a_list_of_centres_and_one_page_of_them_is_refused(read, saved):
    found = inspected("centres", saved("units.geojson", features()), "--where", "level=4")
    assert [row["centre"] for row in found["first_rows"]] == ["Faci0000001", "Faci0000002", "Faci0000003"]
    page = saved("units.json", {"pager": {"page": 1, "pageCount": 3}, "organisationUnits": UNITS})
    with pytest.raises(InputError, match="page 1 of 3"):
        read("deaths", "week,deaths 1,5", units=page)
