"""Downloads, from a server that the test starts on this machine."""

import base64
import gzip
import hashlib
import json
import logging
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline.base.urls import masked_settings
from vdn_pipeline.case.load import dump_case, load_case, with_overrides
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline.cli import main
from vdn_pipeline.ingest.downloads.download import Patience, download
from vdn_pipeline.ingest.downloads.fetch import fetch
from vdn_pipeline.pipeline.refresh import refresh

GOOD = b"gid;nom;com_insee\n1;Hall;35238\n"
QUICK = Patience(timeout=5, retries=1, pause=0, max_bytes=1000)


class Publisher(BaseHTTPRequestHandler):
    """Gives the server's `answers` in turn: a status, a body and a declared length, or None for silence.

    A body may come with its Content-Encoding.
    """

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Authorization"]))
        answer = self.server.answers.pop(0)
        if answer is None:
            self.server.finished.wait()
            return
        status, body, length = answer
        self.send_response(status)
        if isinstance(body, tuple):
            body, encoding = body
            self.send_header("Content-Encoding", encoding)
        if status == 302:
            self.send_header("Location", body.decode())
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
        server.finished, server.asked = threading.Event(), []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()

        def answer_with(*answers):
            server.answers = list(answers)
            return f"http://127.0.0.1:{server.server_port}/list"

        answer_with.asked = server.asked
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
        ([(200, (gzip.compress(GOOD * 100), "gzip"), None)], "larger than the limit", QUICK),
        ([(200, (gzip.compress(GOOD)[:-9], "gzip"), None)] * 2, "broke off", QUICK),
        ([(200, (zlib.compress(GOOD)[:-5], "deflate"), None)] * 2, "broke off", QUICK),
        ([(200, gzip.compress(GOOD)[:-9], None)], "cut short", QUICK),
        ([(200, GOOD[:-2], None)], "may have been cut short", QUICK),
        ([(200, b"<html>We have moved</html>", None)], "a web page", QUICK),
        ([None], "no answer for 0.2 s", Patience(timeout=0.2, retries=0)),
        ([(200, GOOD, None)], "took more than", Patience(deadline=0)),
    ],
)
def test_a_failure_keeps_the_old_file_and_says_what_to_get(tmp_path, serve, answers, cause, patience):
    old = tmp_path / "centres.csv"
    old.write_text("old\n")
    (result,) = fetch(tmp_path, {"centres": serve(*answers)}, patience)
    assert cause in result.error
    assert f"vaccination centres from data.gouv.fr by hand, and save it as {old}" in result.error
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old\n", [old])


def test_a_case_refreshes_its_own_files(tmp_path, serve):
    case = load_case("bretagne", {"fetch.centres": serve((200, GOOD, None))}, {"centres": tmp_path / "mine.csv"})
    assert [result.error for result in refresh(case)] == [None]
    assert (tmp_path / "mine.csv").read_bytes() == GOOD


def test_the_command_goes_on_after_a_failure_and_exits_with_1(tmp_path, serve, capsys):
    address = serve((404, b"", None), (200, GOOD, None))
    assert main(["fetch", f"ages={address}", f"centres={address}", "--out", str(tmp_path)]) == 1
    assert "insee.fr by hand" in capsys.readouterr().err
    assert (tmp_path / "centres.csv").read_bytes() == GOOD


@pytest.mark.parametrize(
    "body",
    [(gzip.compress(GOOD), "gzip"), (zlib.compress(GOOD), "deflate"), (zlib.compress(GOOD, wbits=-15), "deflate")],
)
def test_a_compressed_reply_is_saved_plain(tmp_path, serve, body):
    (result,) = fetch(tmp_path, {"centres": serve((200, body, None))}, QUICK)
    assert result.path.read_bytes() == GOOD


@pytest.fixture
def mine(tmp_path):
    write_starter(tmp_path)
    return tmp_path


def refreshed(folder, serve, overrides=(), **bodies):
    """The error of each download, or None."""
    address = serve(*((200, body, len(body)) for body in bodies.values()))
    case = load_case(folder, [*overrides, *(f"fetch.{name}={address}" for name in bodies)])
    return {result.name: result.error for result in refresh(case, Patience(timeout=60, retries=0))}


def test_no_file_of_a_case_is_replaced_by_a_notice_a_page_or_a_bare_header(mine, serve):
    before = hash_tree(mine)
    files = {name: path for name, path in load_case(mine).files if path}
    for body in (b"Service temporarily unavailable", b"Sign in\n<form>user, password</form>\n", b"", None):
        bodies = {name: path.read_bytes().splitlines(True)[0] if body is None else body for name, path in files.items()}
        errors = refreshed(mine, serve, **bodies)
        assert [name for name in files if "The old file is kept" not in (errors[name] or "")] == []
    assert hash_tree(mine) == before


def test_a_state_table_is_checked_against_the_instance(mine, serve):
    errors = refreshed(mine, serve, stock=b"site,vaccine,doses\nC99,frozen,5\n")
    assert "stock.csv, row 2: site 'C99'" in errors["stock"]
    assert refreshed(mine, serve, stock=b"site,vaccine,doses\nC2,frozen,5\n") == {"stock": None}


def test_files_that_change_together_are_kept_beside_the_previous_ones_despite_a_bad_one(mine, serve):
    old = {name: (mine / f"{name}.csv").read_bytes() for name in ("vaccines", "supply", "stock")}
    new = {name: text.replace(b"frozen,", b"icy,") for name, text in old.items()}
    assert "could not be planned" in refreshed(mine, serve, vaccines=new["vaccines"])["vaccines"]
    errors = refreshed(mine, serve, scenarios=b"Busy", **new)
    assert [name for name, error in errors.items() if error] == ["scenarios"]
    for name in old:
        assert [(mine / f"{name}{part}.csv").read_bytes() for part in ("", ".previous")] == [new[name], old[name]]


def test_a_workbook_is_replaced_only_by_a_download_of_all_its_tables(tmp_path, serve):
    write_starter(tmp_path, workbook=True)
    book = (tmp_path / "tables.xlsx").read_bytes()
    assert "would replace them all" in refreshed(tmp_path, serve, centres=GOOD)["centres"]
    assert not serve.asked
    names = [name for name, path in load_case(tmp_path).files if path]
    assert all(refreshed(tmp_path, serve, **dict.fromkeys(names, GOOD)).values())
    assert list(refreshed(tmp_path, serve, **dict.fromkeys(names, book)).values()) == [None]
    assert (len(serve.asked), (tmp_path / "tables.xlsx").read_bytes()) == (2, book)


def test_a_bundled_file_is_never_replaced(serve):
    (result,) = refresh(load_case("estonia", {"fetch.population": serve((404, b"", None))}))
    assert "ships with the package" in result.error


def test_credentials_come_from_the_environment_and_are_not_shown(tmp_path, serve, monkeypatch, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    address = serve((200, GOOD, None), (403, b"", None)).replace("//", "//ann:${PASS}@") + "?key=${KEY}&sig=s3cret"
    command = ["fetch", f"centres={address}", "--out", str(tmp_path)]
    monkeypatch.setenv("PASS", "s3cret@/Ł")
    monkeypatch.delenv("KEY", raising=False)
    assert main(command) == 1
    assert "variable KEY is not set" in capsys.readouterr().err
    monkeypatch.setenv("KEY", "s3cret&+")
    assert (main(command), main(command), main(["fetch", address])) == (0, 1, 2)
    login = base64.b64encode("ann:s3cret@/Ł".encode()).decode()
    assert serve.asked[0] == ("/list?key=s3cret%26%2B&sig=s3cret", f"Basic {login}")
    assert "s3cret" not in "".join([*capsys.readouterr(), caplog.text, (tmp_path / "manifest.json").read_text()])


def test_a_folder_is_not_replaced_by_a_download(tmp_path, serve):
    (tmp_path / "centres.csv" / "mine").mkdir(parents=True)
    (result,) = fetch(tmp_path, {"centres": serve((200, GOOD, None))}, QUICK)
    assert "cannot be saved" in result.error
    assert (tmp_path / "centres.csv" / "mine").is_dir()


def test_a_download_is_read_with_the_options_of_its_case(mine, serve):
    body = (mine / "supply.csv").read_bytes().replace(b"max_order", b"Lieferbar")
    assert "max_order" in refreshed(mine, serve, supply=body)["supply"]
    assert refreshed(mine, serve, ["reading.supply.columns.max_order=Lieferbar"], supply=body) == {"supply": None}


def dhis2_case(tmp_path, address, token="${DHIS2_TOKEN}"):
    settings = write_starter(tmp_path / "case")[0]
    entry = {"address": f"{address}?fields=id,name", "headers": {"Authorization": f"ApiToken {token}"}}
    return load_case(settings, {"fetch.units": entry}, {"units": tmp_path / "units.json"})


def page(number, *ids):
    pager = {"page": number, "pageCount": 2, "total": 3}
    return 200, json.dumps({"pager": pager, "organisationUnits": [{"id": own} for own in ids]}).encode(), None


@pytest.fixture
def netrc(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login other password stale\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))


def test_a_token_goes_with_every_page_and_is_never_recorded(tmp_path, serve, monkeypatch, netrc):
    monkeypatch.setenv("DHIS2_TOKEN", "d2pat_invented")
    case = dhis2_case(tmp_path, serve(page(1, "a", "b"), page(2, "c"), page(1, "a", "b"), (401, b"", None)))
    assert [result.error for result in refresh(case, QUICK)] == [None]
    whole = (tmp_path / "units.json").read_text()
    assert json.loads(whole) == {"organisationUnits": [{"id": own} for own in "abc"]}
    assert serve.asked == [(f"/list?fields=id,name{more}", "ApiToken d2pat_invented") for more in ("", "&page=2")]
    (lapsed,) = refresh(case, QUICK)
    assert "on page 2, the server answered 401" in lapsed.error
    assert (tmp_path / "units.json").read_text() == whole
    assert "d2pat" not in lapsed.error + dump_case(case) + (tmp_path / "manifest.json").read_text()


def test_a_token_that_is_written_out_is_masked(tmp_path):
    case = dhis2_case(tmp_path, "http://127.0.0.1/list", "d2pat_invented")
    stated = {"fetch": {"units": dict(case.download("units"))}}
    assert "d2pat" not in dump_case(case) + repr(case) + str(masked_settings(stated))
    assert with_overrides(case, {"seed": 2}).download("units") == case.download("units")


def test_a_login_in_the_address_prevails_over_netrc(tmp_path, serve, netrc):
    address = serve((302, b"/moved", None), (200, GOOD, None), (200, GOOD, None))
    for given in (address.replace("//", "//ann:mine@"), address):
        fetch(tmp_path, {"centres": given}, QUICK)
    assert [base64.b64decode(login.split()[1]) for _, login in serve.asked] == [b"ann:mine"] * 2 + [b"other:stale"]


def test_a_token_is_not_sent_on_to_another_server(serve):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as other:
        other.answers, other.asked = [(200, GOOD, None)], []
        threading.Thread(target=other.handle_request, daemon=True).start()
        address = serve((302, f"http://127.0.0.1:{other.server_port}/list".encode(), None))
        assert download(address, QUICK, {"Authorization": "ApiToken invented"}).data == GOOD
    assert (serve.asked, other.asked) == ([("/list", "ApiToken invented")], [("/list", None)])
