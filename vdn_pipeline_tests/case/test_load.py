import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.assumptions import assumptions, settings_table
from vdn_pipeline.case.keys import flatten, leaves
from vdn_pipeline.case.load import dump_case, input_files, load_case, settings_files, with_overrides


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def test_overrides_reach_every_depth_and_change_nothing_else():
    changes = ["weeks=10", "queue.lines.low=7", "vaccines.pfizer.price=25", "area.departments=[01, 2A]"]
    before, after = flatten(load_case()), flatten(load_case("france", changes))
    assert {key: value for key, value in after.items() if before[key] != value} == {
        "weeks": 10,
        "area.departments": ["01", "2A"],
        "queue.lines.low": 7,
        "vaccines.pfizer.price": 25,
    }


def test_null_removes_an_entry():
    assert list(with_overrides(load_case(), ["vaccines.moderna=null"]).vaccines) == ["pfizer", "astrazeneca", "janssen"]


@pytest.mark.parametrize("name", ["france", "bretagne", "estonia"])
def test_a_case_survives_being_written_and_passed_as_overrides(tmp_path, name):
    case = load_case(name, ["name=no", "centres.open_on=2021-11-18"])
    assert load_case(write(tmp_path / "case.yaml", dump_case(case))) == case
    assert load_case(name, case.model_dump(mode="json")) == case


def test_a_file_builds_on_another_and_its_paths_start_from_itself(tmp_path):
    path = write(tmp_path / "mine.yaml", "based_on: bretagne\nfiles: {centres: c.csv}\nvaccines: {pfizer: {price: 1}}")
    case = load_case(tmp_path)
    assert (case.centres.count, case.vaccines["pfizer"].price, case.vaccines["pfizer"].doses) == (25, 1, 2)
    assert input_files(case)["centres"] == tmp_path / "c.csv"
    assert [file.name for file in settings_files(path)] == ["france.yaml", "bretagne.yaml", "mine.yaml"]


def test_every_fault_is_reported_with_its_line_and_the_nearest_key(tmp_path):
    path = write(tmp_path / "case.yaml", "weeks: 0\nqueue:\n  huors: 40\n  lines: [9, 3]\ncoverage_km: 3\ngap: .nan\n")
    with pytest.raises(InputError) as error:
        load_case(path, ["objective=lives"])
    for part in (
        "line 1: weeks is '0'",
        "line 3: there is no setting 'queue.huors'. Did you mean 'hours'?",
        "line 4: queue.lines: low (9) is above high (3)",
        "line 5: there is no setting 'coverage_km'. Did you mean 'network.coverage_km'?",
        "line 6: gap",
        "--set: objective is 'lives'",
    ):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version: 99\nnovelty: 1", "newer than this release"),
        ("weeks: 1\nweeks: 2", "line 2: weeks is set twice"),
        ("weeks: [1\ngap: 2", "not valid YAML"),
        ("place,population", "not a settings file"),
        ("based_on: case.yaml", "leads back to this file"),
        ("based_on: bretange", "Did you mean 'bretagne'"),
        ("a: &a [*a]", "refer to themselves"),
        ("files: none.csv", "This is a section"),
        ("geography: own", "Set files.population"),
        ("vaccines: {pfizer: {price: 3}}", "start the file with `based_on: france`"),
        ("storage: {centre: {capacities: [1000]}}", "as many `cabinets` as `capacities`"),
        ("fetch: {centres: somewhere}", "Set files.centres"),
    ],
)
def test_bad_settings_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_case(write(tmp_path / "case.yaml", text))


def test_an_instance_folder_gives_its_own_settings_and_refuses_those_without_effect(tmp_path):
    (tmp_path / "instance").mkdir()
    stored = write(tmp_path / "instance" / "settings.json", '{"weeks": 9, "variability_weight": 0.3}')
    path = write(tmp_path / "case.yaml", "instance: instance/\nequity_floor: 0.5")
    case = load_case(path)
    assert (case.weeks, case.variability_weight, case.equity_floor) == (9, 0.3, 0.5)
    assert input_files(case) == {"instance/settings.json": stored}
    with pytest.raises(InputError, match="queue has no effect beside `instance`"):
        load_case(path, ["queue.hours=10"])


def test_a_figure_is_an_assumption_until_the_user_gives_their_own():
    def keys(*overrides):
        return {assumption.key for assumption in assumptions(load_case("france", overrides))}

    assert {"weeks", "epidemic.death_unit", "vaccines.pfizer.cabinet_cost", "risk_classes.75+.share"} <= keys()
    assert "vaccines.pfizer.price" not in keys()
    assert keys() - keys("weeks=20") == {"weeks"}
    assert "risk_classes.75+.share" not in keys("files.ages=ages.xlsx")
    assert "weeks" in keys("weeks=20", "assumed.weeks=A guess.")
    assert settings_table(load_case()).set_index("setting").loc["name", "value"] == "France"


def test_every_setting_is_described():
    assert all(leaf.field.description for leaf in leaves(load_case()))


def test_merge_keys_fill_in_what_a_section_leaves_out(tmp_path):
    (tmp_path / "case.yaml").write_text(
        "based_on: france\n"
        "storage:\n"
        "  region: &large {capacities: [5, 9], cabinets: [1, 2]}\n"
        "  department: &small {capacities: [1, 2], <<: *large}\n"
        "  centre: {<<: [*small, *large], cabinets: [3, 4]}\n"
    )
    storage = load_case(tmp_path).storage
    assert (storage.department.capacities, storage.department.cabinets) == ([1, 2], [1, 2])
    assert (storage.centre.capacities, storage.centre.cabinets) == ([1, 2], [3, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("weeks: 3\nqueue: {<<: 4}", "line 2: `<<` takes a section"),
        ("queue: &q {<<: *q}", "refer to themselves"),
        ("queue: &q {hours: 3}\nnetwork:\n  <<: *q", "line 1: there is no setting 'network.hours'"),
        ('files: {centres: "C:\\Users\\list.csv"}', "backslashes in single quotes"),
        ('files: {centres: "C:\\data\\list.csv"}', "backslashes in single quotes"),
    ],
)
def test_a_faulty_merge_or_windows_path_is_explained(tmp_path, text, message):
    (tmp_path / "case.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path)
