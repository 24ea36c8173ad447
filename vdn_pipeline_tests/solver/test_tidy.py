import pytest

from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.tidy import trim_design
from vdn_pipeline_tests.model.examples import example_instance, example_plan, plus, where

NEEDED = {"N": 2, "R": 1, "D1": 1, "D2": 1, "C1": 1}


@pytest.mark.parametrize(
    ("changes", "differences"),
    [
        ({}, {}),
        ({"sites": where("forced", "open", site="C2")}, {"C2": 1}),
        ({"installed": [("C2", "v", 2), ("R", "v", 2), ("D1", "v", 1)]}, {"C2": 2, "R": 2}),
        ({"site_weeks": where("capacity_factor", 0.6, site="C1", week=4)}, {"C1": 2}),
        ({"site_vaccines": where("initial_stock", 170.0, site="D2")}, {"D2": 2}),
        ({"site_vaccines": where("initial_stock", 1.0, site="C2")}, {"C2": 1}),
        ({"site_levels": where("fixed_cost", 5.0, site="R", level=2)}, {"R": 2}),
    ],
)
def test_each_level_falls_to_the_cheapest_that_holds_the_flows(changes, differences):
    instance = example_instance(**changes)
    lavish = example_plan(levels=lambda t: plus(("C2", "v", 2))(t).assign(level=2), order_weeks=plus(("v", 3)))
    trimmed = trim_design(instance, lavish)
    assert trimmed["levels"].set_index("site")["level"].to_dict() == NEEDED | differences
    assert trimmed["order_weeks"]["week"].tolist() == [1]
    assert replay(instance, trimmed).ok
