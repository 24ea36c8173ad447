"""Mistyped optional tables and columns in an instance folder."""

import pytest

from vdn_pipeline.base.errors import InputWarning
from vdn_pipeline.cli import main
from vdn_pipeline.model.format.misspellings import misspellings
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline_tests.random_instances import random_instance


@pytest.fixture(scope="module")
def instance():
    return random_instance(1, state=False, weekly_costs=False)


def swapped(name):
    return name[:-2] + name[-1] + name[-2]


def test_every_optional_name_is_recognised_with_two_letters_swapped(tmp_path):
    expected = []
    for name, table in INSTANCE_TABLES.items():
        optional = [column.name for column in table.columns if column.optional]
        if table.optional and not optional:
            (tmp_path / f"{name[:-3] + swapped(name[-3:-1]) + name[-1]}.csv").touch()
            expected.append(f"{name}.csv")
        else:
            (tmp_path / f"{name}.csv").write_text(", ".join([table.header, *map(swapped, optional)]) + "\n")
            expected += map(repr, optional)
    meant = [
        message.partition("Did you mean ")[2].partition("?")[0]
        for _, message in misspellings(tmp_path, INSTANCE_TABLES)
    ]
    assert sorted(meant) == sorted(expected)


@pytest.mark.parametrize("name", ["uptaek.csv", "uptakes.xlsx", "uptake (1).csv", "uptake.csv.txt"])
def test_a_table_that_would_be_ignored_is_warned_of(instance, tmp_path, name):
    write_instance(instance, tmp_path)
    (tmp_path / name).write_text("point,risk_class,share\n")
    with pytest.warns(InputWarning, match="Did you mean uptake.csv"):
        assert read_instance(tmp_path)["uptake"].empty


def test_other_names_pass_in_silence_and_the_shell_gives_one_line(instance, tmp_path, capsys):
    write_instance(instance, tmp_path)
    for name in ("notes.txt", "sites.csv.bak", "~$uptake.xlsx"):
        (tmp_path / name).touch()
    sites = instance["sites"].assign(comment="", manager="")
    sites.to_csv(tmp_path / "sites.csv", index=False)
    assert list(misspellings(tmp_path, INSTANCE_TABLES)) == []
    sites.rename(columns={"forced": "forcd"}).to_csv(tmp_path / "sites.csv", index=False)
    main(["verify", str(tmp_path), str(tmp_path / "absent")])
    warning = f"vdn: warning: {tmp_path / 'sites.csv'}: the column 'forcd' is not read. Did you mean 'forced'?"
    assert capsys.readouterr().err.startswith(warning)


def test_the_reference_instances_have_none(shared):
    folders = [folder for folder in (shared / "instances").iterdir() if folder.is_dir()]
    assert folders and [slip for folder in folders for slip in misspellings(folder, INSTANCE_TABLES)] == []
