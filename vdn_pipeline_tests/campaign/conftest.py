import pytest


@pytest.fixture(autouse=True)
def _steps_are_shared(shared_steps):
    pass
