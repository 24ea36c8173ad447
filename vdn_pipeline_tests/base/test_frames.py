"""The quick ways give what pandas does, on both sides of the size at which they change."""

import gc
import hashlib
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.columns import Columns, each_distinct, groups, matches, repeats, sums
from vdn_pipeline.base.frames import (
    FEW_ROWS,
    any_begins,
    column_of,
    fits,
    frame_of,
    lengths,
    once_per_text,
    places,
    positions,
)
from vdn_pipeline.files.parquet import as_arrow, as_frame, write_table
from vdn_pipeline.model.fingerprint import digest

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


def of_every_type(rows):
    table = drawn(rows).assign(open=lambda t: t["dose"] > 1, gap=lambda t: t["site"].mask(t["site"] == "a"))
    return table.assign(
        day=pd.Timestamp("2027-01-04"), kind=table["site"].astype("category"), count=pd.array([1] * rows)
    )


@pytest.mark.parametrize("rows", [0, 7, FEW_ROWS + 1])
def test_a_table_s_columns_and_records_are_those_of_pandas(rows):
    table = of_every_type(rows)
    for name in table:
        assert type(column_of(table, name)) is type(table[name].values)
        pd.testing.assert_series_equal(pd.Series(column_of(table, name), name=name), table[name])
    plain = table[["site", "dose", "open"]]
    assert Columns(plain).records() == list(plain.itertuples(index=False))


def test_a_column_that_is_read_cannot_change_its_table():
    table = drawn(7)
    with pytest.raises(ValueError, match="read-only"):
        column_of(table, "dose")[0] = 9
    column_of(table, "site")[0] = "changed"
    pd.testing.assert_frame_equal(table, drawn(7))


@pytest.mark.parametrize("rows", [0, 7])
@pytest.mark.parametrize("names", [["site", "week", "dose", "open", "gap"], ["site", "day"], ["count"]])
def test_a_table_comes_back_from_parquet_as_it_was(tmp_path, rows, names):
    write_table(tmp_path / "table", table := of_every_type(rows)[names])
    pd.testing.assert_frame_equal(as_frame(as_arrow(tmp_path / "table")), table)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "table"), table)


@pytest.mark.parametrize("rows", [7, FEW_ROWS + 1])
@pytest.mark.parametrize("names", [KEYS, ["site", "gap"]])
def test_a_table_has_the_digest_that_earlier_releases_stored(rows, names):
    table = of_every_type(rows)[names]
    hashed = hashlib.sha256(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    assert digest(table) == digest([names, hashed.hexdigest()])
