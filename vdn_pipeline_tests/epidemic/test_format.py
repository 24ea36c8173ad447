import json

import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.fingerprint import cost_fingerprint, fingerprint
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline_tests.epidemic.examples import SETTINGS, with_epidemic
from vdn_pipeline_tests.model.examples import example_instance, where, without


@pytest.fixture(scope="module")
def instance():
    return with_epidemic(example_instance())


def test_an_epidemic_survives_its_folder_and_changes_no_reference_cost(instance, tmp_path):
    write_instance(instance, tmp_path)
    assert json.loads((tmp_path / "settings.json").read_text())["format_version"] == 2
    assert fingerprint(read_instance(tmp_path)) == fingerprint(instance)
    assert fingerprint(instance.replace(epidemic=SETTINGS | {"latent_days": 3})) != fingerprint(instance)
    assert cost_fingerprint(instance) == cost_fingerprint(example_instance())


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("transmission", without(point="02", week=7), "the row for point '02', week 7, scenario 's' is missing"),
        ("transmission", where("week", 8, week=7), "week is 8.*raise tail_weeks"),
        ("severity", without(risk_class="old"), "severity.csv: the row for risk_class 'old'"),
        ("outbreak", lambda table: table[:0], "outbreak.csv: the table is missing or empty"),
        ("outbreak", where("infectious", 401, point="01"), "row 2: .* 401 infectious people, but only 400 live"),
        ("mixing", without(contact_class="old"), "the matrix is not square"),
        ("mixing", lambda table: table.assign(contacts=0.0), "no infection can be passed on"),
        ("vaccine_scenarios", where("effectiveness_second", 0.4, vaccine="v"), "effectiveness_second 0.4, below"),
        ("vaccine_scenarios", where("severe_first", 0.99, vaccine="v"), "severe_second 0.95, below severe_first"),
        ("vaccine_scenarios", where("severe_first", 0.3, vaccine="v"), "severe_first 0.3, below effectiveness_first"),
    ],
)
def test_a_bad_table_is_refused(instance, table, change, message):
    with pytest.raises(InputError, match=message):
        instance.replace({table: change(instance[table])})


@pytest.mark.parametrize(
    ("epidemic", "message"),
    [
        (None, "describes an epidemic, but the settings have none"),
        ("yes", "Give an object with latent_days"),
        (SETTINGS | {"latent_days": 0.5}, "under epidemic: latent_days is 0.5"),
        ({"tail_week": 3}, "Did you mean 'tail_weeks'"),
    ],
)
def test_bad_settings_are_refused(instance, epidemic, message):
    with pytest.raises(InputError, match=message):
        instance.replace(epidemic=epidemic)
