"""What each release wrote, as record.sh packed it. An archive is never written again: a new release adds one."""

import io
import json
import lzma
import shutil
import tarfile
from functools import cache
from pathlib import Path

import pytest

from vdn_pipeline_tests.project import restore

RELEASES = ("a8c09fe", "5bd9862")
WRITTEN_IN = "/srv/vdn"


def of_release(name):
    """For a test that needs one release's files only."""
    return pytest.mark.parametrize("release", [name], indirect=True)


@cache
def inflated(release):
    return lzma.decompress(Path(__file__).with_name(f"{release}.tar.xz").read_bytes())


def unpacked(release, folder):
    """The release's files, as if it had written them in `folder`."""
    with tarfile.open(fileobj=io.BytesIO(inflated(release))) as archive:
        archive.extractall(folder, filter="data")
    for path in [*folder.glob("**/run.json"), *folder.glob("*/case.yaml")]:
        path.write_text(path.read_text("utf-8").replace(WRITTEN_IN, folder.as_posix()), "utf-8")
    return folder


@pytest.fixture(scope="package", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="package")
def released(release, tmp_path_factory):
    """To read only."""
    return unpacked(release, tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="package")
def tidy_desk(release, tmp_path_factory):
    folder = unpacked(release, tmp_path_factory.mktemp("desk"))
    return folder, shutil.copytree(folder, tmp_path_factory.mktemp("tidy"), dirs_exist_ok=True)


@pytest.fixture
def desk(tidy_desk, monkeypatch):
    """A copy to work in, which is also the working folder."""
    folder, copy = tidy_desk
    restore(copy, folder)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture(scope="package")
def promised(released):
    return json.loads((released / "interface.json").read_text("utf-8"))
