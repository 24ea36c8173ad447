import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.urls import filled_in, masked, masked_text
from vdn_pipeline.case.load import dump_case, load_case, with_overrides


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("https://ann:s3cret@example.org/a.csv", "https://***@example.org/a.csv"),
        ("https://s3cret@example.org:8080/a.csv", "https://***@example.org:8080/a.csv"),
        ("https://ann@example.org:s3/c@r#et@example.org/a", "https://***@example.org/a"),
        ("https://ann:s3?cret@example.org/a", "https://***"),
        ("ann:s3cret@example.org/a", "***@example.org/a"),
        (
            "https://example.org/a?format=csv&sig=s3cret&s3cret==#s3cret",
            "https://example.org/a?format=csv&sig=***&***#",
        ),
        ("https://example.org:81/a?to=a@b&format=csv;key=s3cret", "https://example.org:81/a?to=***&format=***"),
        ("https://example.org/a?key=s3cret${REST}", "https://example.org/a?key=***"),
        ("https://ann:${PASS}@example.org/a?key=${KEY}", None),
        ("https://example.org/list@1.2/a.csv", None),
        ("${ADDRESS}", None),
    ],
)
def test_an_address_is_shown_without_its_credentials(address, shown):
    assert masked(address) == (shown or address)
    assert masked(masked(address)) == masked(address)
    if address.startswith("https"):
        assert "s3" not in masked_text(f"See {address}: it failed.")


def test_a_variable_may_hold_a_whole_address(monkeypatch):
    monkeypatch.setenv("ADDRESS", "https://example.org/a?b=c\n")
    assert filled_in("${ADDRESS}&d=${ADDRESS}") == "https://example.org/a?b=c&d=https%3A%2F%2Fexample.org%2Fa%3Fb%3Dc"


def test_a_case_holds_its_address_whole_and_shows_it_masked():
    address = "https://ann:s3cret@example.org/a"
    case = with_overrides(load_case("bretagne", {"fetch.centres": address}, {"centres": "a.csv"}), ["weeks=3"])
    assert case.fetch == {"centres": address}
    assert "s3cret" not in dump_case(case) + repr(case) + case.model_dump_json()


@pytest.mark.parametrize("override", ["fetch={}", "fetch.centres=['{}']", "{}", "weeks={}"])
def test_an_address_in_the_wrong_place_is_not_quoted(override):
    with pytest.raises(InputError) as raised:
        load_case("bretagne", [override.format(f"https://ann:{'s3cret' * 20}@example.org/a")])
    assert "s3cret" not in str(raised.value)
