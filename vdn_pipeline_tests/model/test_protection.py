import numpy as np
import pytest

from vdn_pipeline.model.protection import added_protection, full_protection
from vdn_pipeline_tests.model.examples import example_instance

WEEKS_SINCE = np.arange(-1, 4)[None]


def test_each_dose_adds_its_share_once_it_acts():
    instance = example_instance(
        vaccines=lambda table: table.assign(onset_weeks=2),
        vaccine_scenarios=lambda table: table.assign(severe_first=0.7, severe_second=0.95),
    )
    first, second = (added_protection(instance, "s", dose, WEEKS_SINCE)[:, 0] for dose in (1, 2))
    assert first == pytest.approx(np.outer([0.5, 0.7], [0, 0, 0, 1, 1]))
    assert second == pytest.approx(np.outer([0.4, 0.25], [0, 0, 0, 1, 1]))


def test_protection_from_severe_illness_is_that_from_infection_unless_stated():
    assert full_protection(example_instance(), "s", 2).tolist() == [[0.9], [0.9]]


def test_a_vaccine_of_one_dose_gains_nothing_from_a_second():
    assert not added_protection(example_instance(vaccines=[("v", 1, 0)]), "s", 2, WEEKS_SINCE).any()
