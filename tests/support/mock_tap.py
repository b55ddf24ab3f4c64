"""A TAP service on loopback that truncates, stalls and fails as real archives are reported to."""

import io
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from astropy.io import votable


class MockTap:
    """`cap` cuts replies short, flagged `overflow` "before" or "after" the table, or not at all.

    Queries for more than `stall_above` rows hang. `failures` maps the number of a query, from 0, to its HTTP status.
    """

    def __init__(self, table, cap=None, overflow="after", stall_above=None, failures=None, login=None):
        self.table, self.cap, self.overflow, self.stall_above = table, cap, overflow, stall_above
        self.failures, self.login, self.queries = failures or {}, login, []

    def __enter__(self):
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                form = {
                    k.upper(): v[0]
                    for k, v in parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()).items()
                }
                status, body, headers = mock._answer(self.path, form, self.headers)
                if status:
                    self.send_response(status)
                    for header in {"Content-Length": str(len(body)), **headers}.items():
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/tap-server/tap"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, path, form, headers):
        if path.endswith("/login"):
            accepted = (form["USERNAME"], form["PASSWORD"]) == self.login
            return (200, b"", {"Set-Cookie": "JSESSIONID=ok; Path=/"}) if accepted else (401, b"", {})
        if self.login and "JSESSIONID=ok" not in headers.get("Cookie", ""):
            return 401, b"", {}
        start, stop = map(int, re.search(r">= (\d+) AND random_index < (\d+)", form["QUERY"]).groups())
        self.queries.append((start, stop))
        if status := self.failures.get(len(self.queries) - 1):
            return status, b"trouble", {}
        if self.stall_above and stop - start > self.stall_above:
            time.sleep(2)
            return None, b"", {}
        rows = self.table[(self.table["random_index"] >= start) & (self.table["random_index"] < stop)]
        columns = re.search("SELECT (.*) FROM", form["QUERY"])[1].split(", ")
        stream = io.BytesIO()
        votable.from_table(rows[[name for name in columns if name in rows.colnames]][: self.cap]).to_xml(stream)
        cut = self.overflow if self.cap and len(rows) > self.cap else None
        info = '<INFO name="QUERY_STATUS" value="{}"/>'
        text = (
            stream.getvalue()
            .decode()
            .replace("<TABLE>", info.format("OVERFLOW" if cut == "before" else "OK") + "<TABLE>")
        )
        text = text.replace("</TABLE>", "</TABLE>" + info.format("OVERFLOW") * (cut == "after"))
        return 200, text.encode(), {"Content-Type": "application/x-votable+xml"}
