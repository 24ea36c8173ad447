import pytest

from vdn_pipeline.network.step import Step


@pytest.fixture(scope="session")
def steps_made():
    return {}


@pytest.fixture(autouse=True)
def shared_steps(monkeypatch, steps_made):
    """Most tests change one file or setting of the starter case. A step whose inputs are the same is made once."""

    def content(file):
        return (file.name, file.read_bytes()) if file and file.is_file() else file

    def once(step, case, tables, run=Step.run):
        needs = [tables[name] for name in step.needs]
        files = (content(getattr(case.files, name, None)) for name in step.files)
        key = (step.name, repr(case.model_dump(include=set(step.settings))), *files, *map(id, needs))
        if key not in steps_made:
            steps_made[key] = run(step, case, tables), needs  # kept, so that no other table gets their ids
        return steps_made[key][0]

    monkeypatch.setattr(Step, "run", once)
