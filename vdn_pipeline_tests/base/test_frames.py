"""The quick ways give what pandas does, on both sides of the size at which they change."""

import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.columns import Columns, each_distinct, groups, matches, repeats, sums
from vdn_pipeline.base.frames import FEW_ROWS, any_begins, fits, frame_of, lengths, once_per_text, places, positions

KEYS = ["site", "week", "dose"]


def drawn(rows, seed=0):
    rng = np.random.default_rng(seed)
    sites = ["", "a", "A", "é", f"only in {seed}"]
    table = pd.DataFrame({"site": rng.choice(sites, rows), "week": rng.choice([np.nan, 1, 2], rows)})
    return table.astype({"site": "str"}).assign(dose=rng.integers(-2, 7, rows), people=rng.random(rows))


@pytest.fixture(params=[0, 1, FEW_ROWS // 2, FEW_ROWS + 1])
def table(request):
    return drawn(request.param)


def test_repeats_and_groups_are_those_of_pandas_also_among_empty_cells(table):
    assert repeats(table, KEYS).tolist() == table.duplicated(KEYS).tolist()
    assert groups(table, KEYS).tolist() == table.groupby(KEYS, sort=False, dropna=False).ngroup().tolist()


def test_matches_and_sums_are_those_of_a_merge(table):
    other = drawn(60, seed=1).astype({"dose": float})
    first = other.drop_duplicates(KEYS).reset_index()[[*KEYS, "index"]]
    assert matches(table, other, KEYS).tolist() == table.merge(first, how="left")["index"].fillna(-1).tolist()
    totals = other.groupby(KEYS, dropna=False, as_index=False)["people"].sum()
    merged = table[KEYS].merge(totals, how="left")["people"].fillna(0)
    assert sums(table, other, KEYS, other["people"]) == pytest.approx(merged.to_numpy())


def test_text_is_matched_and_changed_as_pandas_does(table):
    cells = table["site"].mask(table["dose"] == 0)
    assert fits(cells, "[aé]").tolist() == cells.str.fullmatch("[aé]").tolist()
    assert fits(cells, "n", anywhere=True).tolist() == cells.str.contains("n").tolist()
    assert any_begins(cells, "x", "on") == cells.str.startswith("on").any()
    assert each_distinct(cells, {"a": "b"}.get).equals(cells.map({"a": "b"}).astype("str"))
    assert lengths(table[["site"]])[:, 0].tolist() == [len(cell.encode()) for cell in table["site"]]
    assert positions(cells, pd.Index(["é", "a"])).tolist() == pd.Index(["é", "a"]).get_indexer(cells).tolist()


def test_some_rows_keep_their_labels_and_pass_between_processes(table):
    some, expected = Columns(table).where(table["dose"].to_numpy() > 2), table[table["dose"] > 2]
    assert some.is_in("site", "a", "é").tolist() == expected["site"].isin(["a", "é"]).tolist()
    assert pickle.loads(pickle.dumps(some)).table.equals(expected)
    assert some.assign(more=some["dose"]).table.equals(expected.assign(more=expected["dose"]).reset_index(drop=True))


def test_a_changed_cell_is_seen():
    table = drawn(5).assign(site="a")
    assert Columns(table).is_in("site", "a").all() and places(["b"], table["site"]).tolist() == [-1]
    table.loc[2, "site"] = "b"
    assert Columns(table).is_in("site", "a").tolist() == [True, True, False, True, True]
    assert places(["b"], table["site"]).tolist() == [2]


def test_what_is_known_of_a_column_is_shared_by_its_copies_and_forgotten_with_them():
    table, distinct = drawn(5).assign(site="a"), once_per_text(set)
    known = weakref.ref(distinct(table["site"].values))
    assert distinct(table.copy()["site"].values) is known()
    del table
    gc.collect(0)
    assert known() is None


def test_a_frame_shares_nothing_that_can_change():
    cells = {"site": pd.array(["a", "b"], "str"), "doses": np.ones(2)}
    one, other = frame_of(cells), frame_of(cells)
    one.loc[0], one.columns.name = ["c", 5.0], "mine"
    pd.testing.assert_frame_equal(other, pd.DataFrame({"site": ["a", "b"], "doses": [1.0, 1.0]}))
    assert (cells["site"][0], cells["doses"][0]) == ("a", 1)


def test_an_identifier_that_is_not_known_stands_nowhere():
    known = pd.Index(["b", "a", "b"])
    assert positions(pd.Series(["a", "c", "b"]), known).tolist() == [1, -1, 0]
    assert positions(pd.Series([], dtype="str"), known).tolist() == []
