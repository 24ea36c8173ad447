"""Downloads, from a server that the test starts on this machine."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from vdn_pipeline.case.load import load_case
from vdn_pipeline.cli import main
from vdn_pipeline.ingest.fetch import Patience, fetch, refresh

GOOD = b"gid;nom;com_insee\n1;Hall;35238\n"
QUICK = Patience(timeout=5, retries=1, pause=0, max_bytes=1000)


class Publisher(BaseHTTPRequestHandler):
    """Gives the server's `answers` in turn: a status, a body and a declared length, or None for silence."""

    def do_GET(self):
        answer = self.server.answers.pop(0)
        if answer is None:
            self.server.finished.wait()
            return
        status, body, length = answer
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.finished = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()

        def answer_with(*answers):
            server.answers = list(answers)
            return f"http://127.0.0.1:{server.server_port}/list"

        yield answer_with
        server.finished.set()
        server.shutdown()


def test_a_download_is_retried_recorded_and_left_alone_when_unchanged(tmp_path, serve):
    address = serve((503, b"", None), (200, GOOD, len(GOOD)), (200, GOOD, None))
    (first,) = fetch(tmp_path, {"centres": address}, QUICK)
    written = first.path.stat().st_mtime_ns
    (second,) = fetch(tmp_path, {"centres": address}, QUICK)
    assert (first.changed, second.changed, first.path.read_bytes()) == (True, False, GOOD)
    assert first.path.stat().st_mtime_ns == written
    entry = json.loads((tmp_path / "manifest.json").read_text())["files"]["centres.csv"]
    assert (entry["address"], entry["sha256"]) == (address, hashlib.sha256(GOOD).hexdigest())
    assert entry["date"].endswith("+00:00")


@pytest.mark.parametrize(
    ("answers", "cause", "patience"),
    [
        ([(404, b"", None)], "answered 404", QUICK),
        ([(500, b"", None)] * 2, "tries: 2", QUICK),
        ([(200, GOOD, 500)] * 2, "broke off", QUICK),
        ([(200, b"", 2000)], "larger than the limit", QUICK),
        ([(200, GOOD * 100, None)], "larger than the limit", QUICK),
        ([(200, b"<html>We have moved</html>", None)], "a web page", QUICK),
        ([None], "no answer for 0.2 s", Patience(timeout=0.2, retries=0)),
        ([(200, GOOD, None)], "took more than", Patience(deadline=0)),
    ],
)
def test_a_failure_keeps_the_old_file_and_says_what_to_get(tmp_path, serve, answers, cause, patience):
    old = tmp_path / "centres.csv"
    old.write_text("old")
    (result,) = fetch(tmp_path, {"centres": serve(*answers)}, patience)
    assert cause in result.error
    assert f"vaccination centres from data.gouv.fr by hand, and save it as {old}" in result.error
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])


def test_a_case_refreshes_its_own_files(tmp_path, serve):
    case = load_case("bretagne", {"fetch.centres": serve((200, GOOD, None))}, {"centres": tmp_path / "mine.csv"})
    assert [result.error for result in refresh(case)] == [None]
    assert (tmp_path / "mine.csv").read_bytes() == GOOD


def test_the_command_goes_on_after_a_failure_and_exits_with_1(tmp_path, serve, capsys):
    address = serve((404, b"", None), (200, GOOD, None))
    assert main(["fetch", f"ages={address}", f"centres={address}", "--out", str(tmp_path)]) == 1
    assert "insee.fr by hand" in capsys.readouterr().err
    assert (tmp_path / "centres.csv").read_bytes() == GOOD
