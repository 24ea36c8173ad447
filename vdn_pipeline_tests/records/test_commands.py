"""Records as a user meets them: `vdn inspect`, and a case that is planned from them."""

import pytest

from vdn_pipeline import build_instance, calibrate, load_case
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.people import without_doses
from vdn_pipeline.model.records import earlier_doses
from vdn_pipeline_tests.ingest.saved import csv_file, inspected, refusal, run_inspect, suggested_flags


@pytest.mark.slow
def test_the_flags_that_a_refusal_gives_lead_to_the_figures(starter, tmp_path):
    lines = ("date,brand,jabs_A", "05/01/2027,F,100", "06/01/2027,F,210", "07/01/2027,F,290", "12/01/2027,F,400")
    path, flags = (
        csv_file(tmp_path, *lines),
        ["--case", starter, "--column", "first_doses=jabs_A", "--value", "F=frozen"],
    )
    for expected in (["--dates", "dmy"], ["--counts", "running"]):
        assert suggested_flags(refusal("doses", path, *flags)) == expected
        flags += expected
    assert inspected("doses", path, *flags)["total"] == 400
    assert ["2", "2027-01-11", "110", "110"] in [
        line.split() for line in run_inspect("doses", path, *flags)[1].splitlines()
    ]
    assert "Give --case" in refusal("doses", path)


def test_a_case_counts_each_person_of_a_mixed_course_once(starter, tmp_path):
    lines = ("week,class,brand,a,b", "1,older,F,1500,0", "1,older,chilled,900,0", "4,older,F,0,1900", "5,older,F,100,0")
    options = ["reading.doses.values.F=frozen", "reading.doses.columns={first_doses: a, second_doses: b}"]
    instance = build_instance(load_case(starter, options, {"doses": csv_file(tmp_path, *lines)}))
    people = instance["vaccinated"].groupby("vaccine")[["one_dose", "two_doses"]].sum()
    assert people.T.to_dict("list") == {"chilled": [500, 0], "frozen": [100, 1900]}
    assert instance["owed"]["people"].sum() == 100
    assert without_doses(instance, earlier_doses(instance))["vaccinated"]["one_dose"].sum() == pytest.approx(0)


def test_python_takes_the_same_options(country, tmp_path):
    path = csv_file(tmp_path, "week,n", "3,40", "4,45")
    with pytest.raises(InputError, match="No area has more than 2 weeks"):
        calibrate(country, path, scenario="expected", reading={"admissions": {"columns": {"admissions": "n"}}})
    with pytest.raises(InputError, match=r"reading\.admissions\.counts is 'sums'"):
        calibrate(country, path, scenario="expected", reading={"admissions": {"counts": "sums"}})
