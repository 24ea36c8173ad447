from pathlib import Path

import pytest

from vdn_pipeline import build_instance, load_case
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline.cli.inspect_records import summary_for
from vdn_pipeline.files.source import Source


@pytest.fixture(scope="package")
def starter(tmp_path_factory):
    """The case of `vdn init --epidemic`, whose week 1 begins on Monday 4 January 2027."""
    return write_starter(tmp_path_factory.mktemp("starter") / "case", epidemic=True)[0]


@pytest.fixture(scope="package")
def country(starter):
    return build_instance(load_case(starter))


@pytest.fixture
def read(country, tmp_path):
    """What `vdn inspect --json` gives for a file or a text, in which a space ends a line and `~` is a space."""

    def read(kind, text, instance=country, **options):
        if not isinstance(path := text, Path):
            lines = text.split() if isinstance(text, str) else text
            (path := tmp_path / f"{kind}.csv").write_text("\n".join(lines).replace("~", " ") + "\n", encoding="utf-8")
        found = summary_for(Source(path, kind, **options), instance)
        if kind != "stock":
            assert found["total"] + found["set_aside"] == pytest.approx(found["in_file"], abs=0.02)
        return found | {"weeks": {week["week"]: week["total"] for week in found["by_week"]}}

    return read
