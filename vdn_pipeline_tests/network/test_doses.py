"""A ministry's file of doses, read against the starter country."""

import pandas as pd
import pytest

from vdn_pipeline import build_instance, load_case
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.bundled import BUNDLED
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.model.fingerprint import cost_fingerprint, fingerprint
from vdn_pipeline.model.instance import read_instance, write_instance

HEADER = "week,risk_class,vaccine,dose,people"


@pytest.fixture(scope="module")
def country():
    return build_instance(load_case(BUNDLED / "starter", {"start_date": "2021-01-04"}))


@pytest.fixture
def read(country, tmp_path):
    def read(*lines, instance=country):
        (tmp_path / "doses.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_doses(tmp_path / "doses.csv", instance)

    return read


def by(doses, *keys):
    return doses.table.groupby(list(keys))["people"].sum().to_dict()


def test_a_national_figure_is_shared_by_population_in_whole_people(read, country):
    doses = read(HEADER, "1,older,frozen,1,1001", "4,older,frozen,2,600")
    assert by(doses, "week", "dose") == {(1, 1): 1001, (4, 2): 600}
    assert (doses.table["people"] % 1 == 0).all()
    older = country["demand"].query("risk_class == 'older'").set_index("point")["population"]
    first, second = (doses.table[doses.table["dose"] == n].groupby("point")["people"].sum() for n in (1, 2))
    assert first.to_dict() == pytest.approx((1001 * older / older.sum()).to_dict(), abs=3)
    assert second.to_dict() == pytest.approx((first * 600 / 1001).to_dict(), abs=3)


def test_each_kind_of_area_is_found_by_code_or_name(read, country):
    doses = read(
        f"centre,place,department,region,{HEADER}",
        "Highcairn clinic,,,,1,older,frozen,1,10",
        ",P04,Coast,,2,older,frozen,1,20",
        ",two bridges,,,3,Aged 65 and over,FROZEN,first,30",
        ",,Hills,,4,older,frozen,1,40",
        ",,,East,5,older,frozen,1.0,50",
    )
    home = country["gazetteer"].set_index("code")["point"]
    where = doses.table.groupby("week")[["point", "centre"]].agg(set)
    assert home["P04"] != "P04"
    assert (where.at[1, "centre"], where.at[2, "point"], where.at[3, "point"]) == ({"C6"}, {home["P04"]}, {home["P08"]})
    assert where.at[4, "centre"] == where.at[5, "centre"] == {"C6", "C7"}
    assert by(doses, "week") == {1: 10, 2: 20, 3: 30, 4: 40, 5: 50}


def test_days_add_up_to_weeks_and_doses_may_have_a_column_each(read):
    doses = read(
        "date;age_band;vaccine;first_doses;second_doses",
        "04/01/2021;older;frozen;1 200;0",
        "10/01/2021;older;frozen;300;",
        "25/01/2021;older;frozen;5;700",
        "2021-W05;older;frozen;9;0",
    )
    assert by(doses, "week", "dose") == {(1, 1): 1500, (4, 1): 5, (4, 2): 700, (5, 1): 9}


def test_a_column_that_is_not_known_is_named(read):
    doses = read(f"Landkreis,{HEADER}", "Coast,1,older,frozen,1,5", "Hills,1,older,frozen,1,5")
    assert (by(doses, "week"), doses.notes) == ({1: 10}, ("doses.csv: these columns are not used: Landkreis.",))


def test_doses_beyond_a_places_people_count_for_its_neighbours(read, country):
    lives = country["demand"].query("point == 'P10' and risk_class == 'older'")["population"].item()
    doses = read(f"place,{HEADER}", f"P10,1,older,frozen,1,{int(lives) + 100}")
    assert by(doses, "point") == {"P10": int(lives), "P09": 100}
    assert "100 doses are more than their own area had people for" in doses.notes[0]


def test_rows_outside_the_area_or_the_horizon_are_counted_in_a_note(read):
    west = build_instance(load_case(BUNDLED / "starter", {"area.regions": ["West"]}))
    rows = ("P09,,1,older,frozen,1,5", ",Hills,1,older,frozen,1,7", ",,13,older,frozen,1,9", "P01,,1,older,frozen,1,2")
    doses = read(f"place,department,{HEADER}", *rows, instance=west)
    assert by(doses, "point") == {"P01": 2}
    assert [note.split(",")[0] for note in doses.notes] == [
        "doses.csv: 12 doses lie outside the area that is planned",
        "doses.csv: 9 doses come after week 12 (22 Mar to 28 Mar 2027)",
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((HEADER, "1,older,frozn,1,5"), "row 2: vaccine 'frozn' is no vaccine of this case. Did you mean 'frozen'"),
        ((HEADER, "1,older,frozen,x,5"), "row 2: dose 'x' is not 1, 2 or booster"),
        ((HEADER, "1,older,chilled,2,5"), "row 2: this vaccine has one dose"),
        ((HEADER, "1,older,frozen,1,-5"), "row 2: doses are negative, with none left"),
        ((HEADER, "1.5,older,frozen,1,5"), "row 2: week '1.5' is not a whole week"),
        ((HEADER, ",older,frozen,1,5"), "row 2: there is no week or date"),
        ((HEADER, "02/03/2021,older,frozen,1,5"), "could be 2021-03-02 or 2021-02-03"),
        ((HEADER, "1,older,frozen,1,500000"), "row 2: in week 1 .* first doses more than the class has people"),
        ((HEADER, "1,older,frozen,1,5", "4,older,frozen,2,50"), "row 3: .* 45 second doses more than there are"),
        (("week,risk_class,vaccine,dose", "1,older,frozen,1"), "the column 'people' is missing"),
        ((f"place,{HEADER}", "P99,1,older,frozen,1,5"), "row 2: place 'P99' is no place of this case"),
    ],
)
def test_a_bad_file_is_refused_with_its_row(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_dates_need_a_start_date(read, country):
    with pytest.raises(InputError, match="row 2: week '2021-01-04' is a date, but the campaign has no start_date"):
        read(HEADER, "2021-01-04,older,frozen,1,5", instance=country.replace(start_date=None))


def test_labels_are_stored_and_stay_out_of_the_fingerprints(country, tmp_path):
    write_instance(country.replace(weeks_done=3), tmp_path)
    stored = read_instance(tmp_path)
    assert stored.calendar.name(1, 2) == "weeks 4 to 5 (25 Jan to 7 Feb 2021)"
    pd.testing.assert_frame_equal(stored["gazetteer"], country["gazetteer"])
    bare = country.replace({"gazetteer": country["gazetteer"][:0]}, start_date=None)
    assert (fingerprint(stored), cost_fingerprint(stored)) == (fingerprint(bare), cost_fingerprint(bare))
