import json

import pytest

from vdn_pipeline.case.starter import STARTER
from vdn_pipeline.cli import main


def inspected(capsys, *arguments):
    assert main(["inspect", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_plain_places(capsys):
    found = inspected(capsys, "population", STARTER / "places.csv")
    assert (found["rows"], found["kept"], found["set_aside"], found["people"]) == (12, 12, 0, 180_500)


def test_a_case_checks_centres_against_its_places(tmp_path, capsys):
    path = tmp_path / "centres.csv"
    path.write_text("centre,place\nA,P01\nB,Atlantis\n")
    assert inspected(capsys, "centres", path)["kept"] == 2
    found = inspected(capsys, "centres", path, "--case", STARTER)
    assert (found["kept"], found["reasons"][0]["rows"], found["stops_run"]) == (1, [3], True)


def test_the_text_says_how_bands_are_split(tmp_path, capsys):
    path = tmp_path / "ages.csv"
    path.write_text("dep,0-19,20-49,50-64,65-74,75+\n35,2000,3000,1500,1000,900\n")
    assert main(["inspect", "ages", str(path)]) == 0
    assert "Class 18-49 is counted with 2/20 of the band 0-19" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["population", "coordinates", "ages", "centres"])
def test_a_file_of_another_kind_is_refused(kind, capsys):
    assert main(["inspect", kind, str(STARTER / "supply.csv")]) == 2
    assert "supply.csv" in capsys.readouterr().err
