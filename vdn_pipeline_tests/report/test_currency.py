"""A case's currency reaches every place that shows money, and changes no plan."""

import json
import re
from dataclasses import replace

import openpyxl
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.load import load_case
from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.pipeline.history.results import Results
from vdn_pipeline.report.database import write_database
from vdn_pipeline.report.page.write import write_page
from vdn_pipeline.report.workbook.write import write_workbook
from vdn_pipeline_tests.report.runs import tables_of, words_of
from vdn_pipeline_tests.studies.solved import solved


def test_the_terminal_the_studies_the_page_and_the_workbook_use_it(tmp_path):
    in_euros = solved()
    case = replace(in_euros, instance=in_euros.instance.replace(currency="KES"))
    assert fingerprint(case.instance) == fingerprint(in_euros.instance)
    write_instance(case.instance, tmp_path / "instance")
    assert read_instance(tmp_path / "instance").currency == "KES"
    case.study("pareto", tmp_path / "studies" / "pareto", points=2)
    write_database(tmp_path / "vdn.duckdb", tables_of(case.instance, case.plan, case.references), tmp_path / "studies")
    write_page(tmp_path / "vdn.duckdb", tmp_path / "report.html")
    write_workbook(tmp_path / "vdn.duckdb", tmp_path / "plan.xlsx")
    (section,) = (tmp_path / "studies" / "pareto").glob("*.json")
    for text in (
        Results.of(case.instance, case.plan, replay(case.instance, case.plan).shown).describe(),
        str(json.loads(section.read_text(encoding="utf-8"))["findings"]),
        words_of(tmp_path / "report.html"),
        str([list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx")]),
    ):
        assert "KES" in text
        assert not re.findall(r".{0,30}(?:€|\beuros?\b)", text)


@pytest.mark.parametrize("currency", ["<b>", "=1", "shillings of Kenya", '""'])
def test_only_a_code_or_a_sign_is_a_currency(currency):
    with pytest.raises(InputError, match="such as KES"):
        load_case("france", [f"currency={currency}"])
