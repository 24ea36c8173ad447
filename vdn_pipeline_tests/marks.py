import pytest


def slow(*values):
    """Further seeds or cases of a test, which only `make test-all` runs."""
    return [pytest.param(*(value if isinstance(value, tuple) else [value]), marks=pytest.mark.slow) for value in values]
