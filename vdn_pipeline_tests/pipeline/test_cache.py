import pytest

from vdn_pipeline.pipeline.cache import KEPT, NEW, Cache
from vdn_pipeline.pipeline.folder import RunFolder


@pytest.fixture
def cache(tmp_path):
    with RunFolder(tmp_path).locked():
        yield Cache(RunFolder(tmp_path))


def writing(text):
    return lambda folder, reason: {"length": (folder / "table").write_text(text)}


def test_a_step_is_reused_until_an_input_changes_and_then_says_which(cache):
    first, reason = cache.step("sites", {"centres": "1", "weeks": "8"}, writing("one"))
    assert reason == NEW
    assert cache.step("sites", {"centres": "1", "weeks": "8"}, writing("unused")) == (first, None)
    second, reason = cache.step("sites", {"centres": "2", "weeks": "8"}, writing("other"))
    assert (reason, second.facts) == ("centres changed", {"length": 5})
    assert second.version != first.version


def test_the_same_output_from_other_inputs_has_the_same_version(cache):
    versions = {cache.step("sites", {"centres": text}, writing("same"))[0].version for text in "12"}
    assert len(versions) == 1


def test_only_the_most_recently_used_entries_are_kept(cache):
    for number in (0, *range(1, KEPT), 0, KEPT):
        cache.step("sites", {"n": str(number)}, writing("x"))
    assert [number for number in range(KEPT + 1) if not cache.find("sites", {"n": str(number)})] == [1]


def test_a_damaged_entry_is_computed_again(cache):
    entry, _ = cache.step("sites", {}, writing("whole"))
    (entry.folder / "table").write_text("who")
    entry, reason = cache.step("sites", {}, writing("whole"))
    assert (reason, (entry.folder / "table").read_text()) == ("its stored copy was damaged", "whole")


def test_an_entry_torn_by_a_power_cut_is_computed_again(cache):
    home = cache.step("sites", {}, writing("whole"))[0].folder.parent
    (home / "entry.json").write_bytes(b"")
    (home.parent / "recent.json").write_bytes(bytes(20))
    assert cache.step("sites", {}, writing("whole"))[1] == "its stored copy was damaged"
    assert cache.step("sites", {}, writing("whole"))[1] is None


def test_a_step_that_fails_leaves_no_entry(cache):
    def failing(folder, reason):
        (folder / "table").write_text("half")
        raise MemoryError

    with pytest.raises(MemoryError):
        cache.step("sites", {}, failing)
    assert cache.find("sites", {}) is None
