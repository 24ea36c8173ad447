import pandas as pd

from vdn_pipeline.ingest.common.areas import identified, resolve

KNOWN = pd.DataFrame(
    [("01", "Côte-d'Or", "D01"), ("2A", "Saint-Denis", "D2A"), ("93", "Saint Denis", "D93"), ("4", "93", "D4")],
    columns=["code", "name", "id"],
)


def cells(*values):
    return pd.Series(values, range(2, len(values) + 2), name="department", dtype="str")


def test_a_code_or_a_name_is_read_however_it_is_spelt_and_a_code_comes_first():
    found = resolve(cells("1", "2a", "COTE D OR", "93", ""), KNOWN)
    assert found.tolist() == ["D01", "D2A", "D01", "D93", ""]


def test_an_unknown_name_and_a_shared_one_are_never_guessed():
    found, (unknown, shared) = identified("doses.csv", cells("01", "Cote d'Orr", "saint denis"), KNOWN)
    assert found.tolist() == ["D01", "", ""]
    assert "row 3" in unknown and "Did you mean" in unknown
    assert "row 4" in shared and "several departments. Give its code" in shared
