"""The settings of docs/team.md, on a real PostgreSQL server."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg2
import pytest

from vdn_pipeline_tests.processes import free_port

pytestmark = pytest.mark.external

PAGE = (Path(__file__).parents[2] / "docs" / "team.md").read_text(encoding="utf-8")


@pytest.fixture
def postgres():
    """The port of a new server on loopback."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    if not found:
        pytest.skip("no PostgreSQL server is installed: Debian's package is postgresql")
    programs, port = Path(found[0]).parent, free_port()
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "--pgdata", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--username=vdn", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "--log=log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            yield port
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


def test_a_run_is_recorded_in_postgresql(project, postgres, tmp_path, monkeypatch):
    (tmp_path / "dagster.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    address = re.search("VDN_POSTGRES_URL=(.*)", PAGE)[1].replace("5432/vdn", f"{postgres}/postgres")
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    monkeypatch.setenv("VDN_POSTGRES_URL", address)
    assert project.run() == 0
    connection = psycopg2.connect(host="127.0.0.1", port=postgres, user="vdn", dbname="postgres")
    try:
        cursor = connection.cursor()
        cursor.execute("SELECT run_id, status FROM runs")
        assert cursor.fetchall() == [(project.record()["dagster_run"], "SUCCESS")]
    finally:
        connection.close()
