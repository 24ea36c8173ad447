"""`vdn ui`, driven in Chromium."""

import re
import socket
import subprocess

import psutil
import pytest
import yaml

from vdn_pipeline.cli import main
from vdn_pipeline_tests.processes import VDN, alive, free_port, started, wait_until
from vdn_pipeline_tests.report.conftest import browser  # noqa: F401


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def finished(project, number):
    wait_until(lambda: project.record(number).get("status", "running") != "running")
    return project.record(number)


def test_a_port_in_use_is_refused(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", "--out", str(tmp_path), "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another with --port" in capsys.readouterr().err


@pytest.mark.external
def test_change_a_setting_drop_in_a_list_and_follow_the_lineage(project, browser):  # noqa: F811
    port = free_port()
    site = f"http://127.0.0.1:{port}"
    with started([*VDN, "ui", "--out", project.out, "--port", port], stderr=subprocess.DEVNULL) as server:
        wait_until(lambda: answers(port) or server.poll() is not None)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.route(lambda address: not address.startswith(site), lambda route: route.abort())

        page.goto(f"{site}/asset-groups")
        page.get_by_text("Materialize all").click(modifiers=["Shift"])
        editor = page.locator(".CodeMirror", has_text="settings")
        shown = editor.evaluate("editor => editor.CodeMirror.getValue()")
        editor.evaluate("(editor, text) => editor.CodeMirror.setValue(text)", shown.replace("Example country", "010"))
        page.wait_for_timeout(1500)
        page.get_by_role("dialog").get_by_role("button", name="Materialize").click()
        assert finished(project, 2)["request"]["settings"] == {"name": "010"}

        page.goto("about:blank")
        project.edit("centres.csv", "Saltmarsh clinic", "Saltmarsh hall")
        by_sensor = finished(project, 3)
        assert (by_sensor["status"], by_sensor["settings"]["name"]) == ("done", "010")

        page.goto(f"{site}/assets/listed_centres")
        page.get_by_text("Computed, because source_centres changed").wait_for()
        page.get_by_text("Saltmarsh hall").wait_for()
        page.goto(f"{site}/assets/report_weekly_deaths?view=lineage&lineageScope=upstream&lineageDepth=20")
        page.get_by_text(re.compile("source_centres")).first.wait_for(state="attached")
        page.goto(f"{site}/assets/report_html")
        link = page.locator("a[href$='/report.html']").first
        with page.context.expect_page() as tab:
            link.click()
        tab.value.wait_for_selector("body[data-drawn]")
        assert tab.value.locator(".case").inner_text().split()[:5] == ["Vaccination", "plan:", "010", "Run", "3,"]
        folder = site + link.get_attribute("href").removesuffix("report.html")
        files = ("plan.xlsx", "departments/coast.html", "case.yaml", "departments/..%2Fcase.yaml")
        assert [page.request.get(folder + name).status for name in files] == [200, 200, 404, 404]
        page.close()

        family = server.children(recursive=True)
        connections = [found for process in alive(family) for found in process.net_connections()]
        assert {found.laddr.ip for found in connections if found.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        server.terminate()
        assert server.wait() == 0
        wait_until(lambda: not alive(family), 90)
    settings = yaml.safe_load((project.out / ".vdn" / "dagster" / "dagster.yaml").read_text())
    assert settings["telemetry"] == {"enabled": False}
