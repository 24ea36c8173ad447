import numpy as np
import pytest

from vdn_pipeline.model.stock import closing_stock, closing_stocks, deliveries, held_before, orders_due, surviving
from vdn_pipeline_tests.model.examples import example_instance, example_plan


def test_a_week_takes_its_toll_before_doses_come_and_go():
    assert closing_stock(100.0, 0.9, 50.0, 30.0) == pytest.approx(110)
    assert closing_stock(held_before(45.0, 0.9), 0.9) == pytest.approx(45)
    assert surviving(np.array([0.9, 0.8, 0.5]), 1).tolist() == [0, 1, 0.5]


def test_the_national_warehouse_holds_what_was_worked_out_on_paper():
    arriving = deliveries(np.array([500.0, 0, 0, 0]), np.array(1), np.array(0.8))
    assert arriving.tolist() == [0, 400, 0, 0]
    stocks = closing_stocks(0.0, np.full(4, 0.9), arriving - [0, 125, 0, 125])
    assert stocks == pytest.approx([0, 275, 247.5, 97.75])
    due = orders_due(example_plan()["orders"], example_instance())
    assert due[["week", "doses"]].to_numpy().tolist() == [[2, 400]]
