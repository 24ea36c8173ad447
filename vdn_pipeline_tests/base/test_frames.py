"""The quick ways give what pandas does."""

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.columns import repeats
from vdn_pipeline.base.frames import positions


@pytest.mark.parametrize("rows", [0, 1, 200])
def test_repeats_are_those_of_pandas_also_among_empty_cells(rows):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": rng.choice(["", "a", "A", "é"], rows), "week": rng.choice([np.nan, 1, 2], rows)})
    table = table.astype({"site": "str"}).assign(dose=rng.integers(0, 9, rows))
    assert repeats(table, list(table)).tolist() == table.duplicated().tolist()


def test_an_identifier_that_is_not_known_stands_nowhere():
    known = pd.Index(["b", "a", "b"])
    assert positions(pd.Series(["a", "c", "b"]), known).tolist() == [1, -1, 0]
    assert positions(pd.Series([], dtype="str"), known).tolist() == []
