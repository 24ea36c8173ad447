"""The publishers' real files, against totals known from outside the product."""

import pytest

from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.case.load import load_case
from vdn_pipeline.ingest.ages.people import class_facts
from vdn_pipeline.ingest.assumptions.entries import read_entries
from vdn_pipeline.ingest.readers import READERS

pytestmark = pytest.mark.slow
FILES = {
    "population": "donnees_communes_pop2021.csv",
    "coordinates": "laposte_hexasmal_2021-10.csv",
    "ages": "estim-pop-dep-sexe-aq-1975-2021.xlsx",
    "centres": "centres-vaccination_2021-11-18.csv",
}


@pytest.mark.parametrize(
    ("kind", "name", "facts"),
    [
        ("population", "donnees_communes_pop2019.csv", {"people": 65_096_768, "places": 34_836}),
        ("population", "ensemble.xlsx", {"people": 64_027_958, "departments": 96}),
        ("ages", "estim-pop-dep-sexe-gca-1975-2021.xls", {"people": 65_249_843, "year": 2021}),
        ("coordinates", FILES["coordinates"], {"located_directly": 34_829}),
        ("departments", "v_departement_2024.csv", {"kept": 96}),
        ("regions", "v_region_2024.csv", {"kept": 13}),
        (
            "centres",
            "centres-vaccination_2021-03-23.csv",
            {"rows": 1433, "metropolitan_code_and_open": 1208, "kept": 1209},
        ),
        ("centres", "centres-vaccination_2021-05-03.json", {"rows": 2252, "metropolitan_code": 2199, "kept": 1627}),
    ],
)
def test_each_file_reads_to_its_known_answer(shared, kind, name, facts):
    reading = READERS[kind](shared / "publisher-files" / name, None)
    assert facts.items() <= reading.summary().items()
    assert not any(note.lost for note in reading.notes)


def test_five_year_bands_give_the_known_classes(shared):
    reading = READERS["ages"](shared / "publisher-files" / FILES["ages"], None)
    classes = class_facts(reading.table, read_entries(load_case(), "risk_classes")[0])["classes"]
    assert reading.summary()["people"] == 65_235_843
    assert classes == {"18-49": 25_214_624, "50-64": 12_528_803, "65-74": 7_379_575, "75+": 6_280_950}


def test_france_builds_from_the_publishers_files_with_every_open_centre(shared):
    files = {kind: shared / "publisher-files" / name for kind, name in FILES.items()}
    built = build_tables(load_case("france", ["centres.count=all", "weeks=2"], files))
    assert built.instance["sites"]["source"].value_counts()["listed"] == 1610 + 1  # one has only its postcode
    assert built.findings.set_index("check").at["people_accounted", "people"] == 65_505_213
