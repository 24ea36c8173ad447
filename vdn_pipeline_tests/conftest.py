from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference instances and publishers' files, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent: it holds the reference instances and the publishers' files")
    return SHARED
