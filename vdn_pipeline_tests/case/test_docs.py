import shlex

import pandas as pd

from vdn_pipeline.case.load import load_case
from vdn_pipeline.case.reference import updated_pages
from vdn_pipeline.cli import build_parser
from vdn_pipeline.ingest.downloads.fetch import PUBLISHED
from vdn_pipeline_tests.pages import DOCS, blocks, follow
from vdn_pipeline_tests.shortcuts import RESULT_FILES, without


def test_the_settings_pages_match_the_models():
    for path, text in updated_pages(DOCS).items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m vdn_pipeline.case.reference docs"


def test_the_examples_of_settings_load(tmp_path):
    examples = [
        text
        for page in ("settings.md", "assumptions.md", "own-data.md", "reading.md", "records.md")
        for text in blocks(page, "yaml")
    ]
    assert len(examples) == 7
    for text in examples:
        (tmp_path / "case.yaml").write_text(text, encoding="utf-8")
        assert load_case(tmp_path) != load_case()


@without("history", *RESULT_FILES)
def test_the_commands_of_plan_with_your_own_data_run(tmp_path):
    follow("own-data.md", tmp_path, "--set=weeks=4", "--set=firm_weeks=0", "--set=objective=linear")
    out = tmp_path / "mine" / "out"
    assert "Gull Point library" in pd.read_csv(out / "instance" / "sites.csv")["name"].tolist()
    coverage = pd.read_csv(out / "instance" / "coverage.csv")
    assert coverage.query("point == 'P02'")["centre"].isin(["C1", "C2"]).sum() == 0
    assert pd.read_csv(out / "plan" / "vaccinations.csv")["people"].sum() > 0


def test_the_commands_for_france_run_on_the_files_that_fetch_saves():
    (block,) = blocks("own-data.md", "console")
    commands = [build_parser().parse_args(shlex.split(line)[2:]) for line in block.splitlines()]
    folder, run = commands[0].out, commands[-1]
    assert {name: getattr(run, name) for name in PUBLISHED} == {n: folder / p.file for n, p in PUBLISHED.items()}
