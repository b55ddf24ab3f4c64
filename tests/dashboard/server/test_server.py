"""The server as the Procfile starts it, reached over loopback."""

import http.client
import json
import signal
import time
import urllib.request

import pytest
from bokeh.util.token import get_token_payload

from support.server import Server, procfile_server


def websocket_status(server, origin, host=None):
    with urllib.request.urlopen(server.url + "session", b"") as reply:
        token = json.load(reply)["token"]
    server.last_arrival = time.time()
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    headers = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
        "Sec-WebSocket-Version": "13",
    }
    connection.request(
        "GET",
        "/ws",
        headers=headers
        | {"Origin": origin, "Sec-WebSocket-Protocol": f"bokeh, {token}"}
        | ({"Host": host} if host else {}),
    )
    status = connection.getresponse().status
    connection.close()
    return status


@pytest.fixture(scope="module")
def server():
    with procfile_server(GAIA_ASF_ORIGINS="HTTPS://ASF.Example.org:443/, class.example:8443 old.example:80") as server:
        server.last_arrival = time.time()
        yield server


def test_websocket_origins(server):
    assert websocket_status(server, "http://elsewhere.example") == 403
    assert websocket_status(server, server.url.rstrip("/")) == 101
    for origin in ("https://asf.example.org", "https://class.example:8443", "http://old.example"):
        assert websocket_status(server, origin) == 101
    for origin in ("https://asf.example.org:8443", "https://class.example"):
        assert websocket_status(server, origin) == 403
    assert websocket_status(server, "http://teacher.example:80", host="teacher.example:80") == 101


@pytest.mark.parametrize(
    ("name", "value"),
    [("GAIA_ASF_ORIGINS", "asf.example:http"), ("GAIA_ASF_MAX_VISITORS", "0"), ("GAIA_ASF_MAX_VISITORS", "many")],
)
def test_a_bad_setting_is_named_before_the_server_starts(run, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    result = run("serve", "--port", 0, "--no-browser")
    assert result.status and name in result.err and value in result.err


def test_no_server_file_can_be_named(server):
    assert server.status("assets/page.css") == 200
    for path in (
        "assets/../__init__.py",
        "assets/page.js",
        "library/bokeh-gl.min.js",
        "library/../bokeh.min.js",
        "autoload.js",
        "download/" + "0" * 32,
        f"download/{'0' * 32}/{'0' * 32}/x",
    ):
        assert server.status(path) == 404
    assert server.status("upload/" + "0" * 32, method="PUT", data=b"x") == 404


def test_a_loopback_server_refuses_other_pages_and_stops_cleanly(tmp_path):
    with Server(env={"TMPDIR": str(tmp_path)}) as server:
        assert websocket_status(server, "http://localhost:1") == 403
        assert list(tmp_path.glob("gaia-asf-*"))
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(20) == 0 and "Traceback" not in server.log
        assert not list(tmp_path.glob("gaia-asf-*"))


def test_a_document_that_was_kept_ready_comes_with_a_fresh_token(server):
    # A spare is built three seconds after the last arrival. This test is last so that the others fill the wait.
    time.sleep(max(server.last_arrival + 8 - time.time(), 0))
    asked = time.time()
    with urllib.request.urlopen(server.url + "session", b"") as reply:
        assert get_token_payload(json.load(reply)["token"])["session_expiry"] >= int(asked) + 300
