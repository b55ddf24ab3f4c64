"""A TAP service on loopback that truncates, stalls and fails as real archives are reported to."""

import base64
import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from astropy.io import votable
from astropy.table import Table, join

_INFO = '<INFO name="QUERY_STATUS" value="{}">{}</INFO>'
_JOB = """<?xml version="1.0"?>
<uws:job xmlns:uws="http://www.ivoa.net/xml/UWS/v1.0" xmlns:xlink="http://www.w3.org/1999/xlink" version="1.1">
<uws:jobId>{}</uws:jobId><uws:phase>{}</uws:phase>{}</uws:job>"""
_RESULT = '<uws:results><uws:result id="result" xlink:href="{}/results/result"/></uws:results>'
_SUMMARY = '<uws:errorSummary type="fatal" hasDetail="false"><uws:message>{}</uws:message></uws:errorSummary>'


class MockTap:
    """`table` is DR2's and DR3's gaia_source, unless `tables` gives each table by name.

    `cap` cuts replies short, flagged `overflow` "before" or "after" the table, or not at all. Queries for more than
    `stall_above` rows hang. `failures` maps the number of a query for rows, from 0, to an HTTP status, to (status,
    text, headers), or to "empty", "late time-out" (an ERROR after the table) or "job: " and a job's error.
    `login` is a user and password, taken by a form or, if that answers `login_status`, by basic authentication.
    `job_failures` maps a step (poll, result, delete) to the statuses of its first requests. Every job ends with
    `job_error`, if given, or never leaves the queue if that is "QUEUED". `results_at` is another mock, which is named
    as the place of each result, or, by `handover`, is reached by a "redirect" or holds the whole "job".
    """

    def __init__(
        self,
        table=None,
        cap=None,
        overflow="after",
        stall_above=None,
        failures=None,
        login=None,
        *,
        tables=None,
        has_schema=True,
        has_jobs=True,
        login_status=None,
        job_failures=None,
        results_at=None,
        handover="result",
        job_error=None,
    ):
        self.tables = tables or {f"gaia{release}.gaia_source": table for release in ("dr2", "dr3")}
        self.cap, self.overflow, self.stall_above, self.failures = cap, overflow, stall_above, failures or {}
        self.login, self.login_status, self.has_schema, self.has_jobs = login, login_status, has_schema, has_jobs
        self.job_failures, self.results_at = job_failures or {}, results_at
        self.queries, self.jobs, self.jobs_made, self.credentials = [], {}, 0, set()
        self.handover, self.job_error, self.cookies = handover, job_error, set()
        self._closed = threading.Event()

    def __enter__(self):
        self.asked_of_the_list = []  # the methods of requests to the list of jobs that submit none
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                form = {key.upper(): values[0] for key, values in parse_qs(sent).items()}
                status, text, headers = mock._answer(self.command, urlsplit(self.path).path, form, self.headers)
                if status:
                    self.send_response(status)
                    for header in {"Content-Length": str(len(text.encode())), **headers}.items():
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(text.encode())

            do_GET = do_POST = do_DELETE = answer

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/tap-server/tap"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, method, path, form, headers):
        self.credentials.add(headers.get("Authorization"))
        self.cookies.add(headers.get("Cookie"))
        if path.endswith("/login"):
            accepted = (form["USERNAME"], form["PASSWORD"]) == self.login
            return self.login_status or (200 if accepted else 401), "", {"Set-Cookie": f"JSESSIONID={accepted}; Path=/"}
        if self.login:
            basic = "Basic " + base64.b64encode(":".join(self.login).encode()).decode()
            cookie = "JSESSIONID=True" in headers.get("Cookie", "") and not self.login_status
            if not (cookie or headers.get("Authorization") == basic):
                return 401, "", {}
        if path.endswith("/sync"):
            reply = self._query(form["QUERY"])
            if reply is None:
                self._closed.wait(2)
            return reply or (None, "", {})
        if not self.has_jobs:
            return 404, "No such page", {}
        if path.endswith("/async") and method != "POST":
            self.asked_of_the_list.append(method)
            return 200, _JOB.format("list", "PENDING", ""), {}
        if path.endswith("/async"):
            reply = ("ERROR", self.job_error, {}) if self.job_error else self._query(form["QUERY"])
            if reply and reply[0] not in (200, "ERROR"):
                return reply
            self.jobs_made += 1
            holder = self.results_at if self.handover == "job" else self
            holder.jobs[str(self.jobs_made)] = {"phases": ["PENDING"], "reply": reply}
            return 303, "", {"Location": f"{holder.url}/async/{self.jobs_made}"}
        return self._job(method, form, *path.partition("/async/")[2].split("/")[:2])

    def _job(self, method, form, name, part=""):
        step = "delete" if method == "DELETE" else {"": "poll", "results": "result"}.get(part)
        if self.job_failures.get(step):
            return self.job_failures[step].pop(0), "trouble", {}
        if name not in self.jobs:
            return 404, "No such job", {}
        job = self.jobs[name]
        if method == "DELETE" or form.get("ACTION") == "DELETE":
            del self.jobs[name]
            return 303, "", {"Location": f"{self.url}/async"}
        if part == "phase":
            job["phases"] = ["QUEUED", "EXECUTING"]
            if self.job_error == "QUEUED":
                job["phases"] = ["QUEUED"]
            elif job["reply"]:
                job["phases"][1:] = ["COMPLETED" if job["reply"][0] == 200 else "ERROR"]
            return 303, "", {"Location": f"{self.url}/async/{name}"}
        if part == "results":
            if self.handover == "redirect":
                return 307, "", {"Location": f"{self.results_at.url}/async/{name}/results/result"}
            return job["reply"]
        phase = job["phases"].pop(0) if len(job["phases"]) > 1 else job["phases"][0]
        more = _SUMMARY.format(job["reply"][1]) if phase == "ERROR" else ""
        if phase == "COMPLETED":
            store = self.results_at or self
            store.jobs[name] = job
            more = _RESULT.format(f"{self.url if self.handover == 'redirect' else store.url}/async/{name}")
        return 200, _JOB.format(name, phase, more), {}

    def _query(self, query):
        """The reply, or None if there never is one."""
        if "TAP_SCHEMA" in query:
            return self._schema(query) if self.has_schema else (400, "Unknown table TAP_SCHEMA", {})
        top, selected = re.search("SELECT (TOP 1 )?(.*) FROM", query).groups()
        names = re.findall(r"(?:FROM|JOIN) (\S+)", query)
        if not set(names) <= set(self.tables):
            return 400, f"Unknown table {names[0]}", {}
        parts = dict(zip("ab", map(self.tables.get, names), strict=False))
        columns = re.findall(r"(?:([ab])\.)?(\w+)(?: AS \w+)?", selected)
        if self.has_schema and any(name not in parts[part or "a"].colnames for part, name in columns):
            return 400, "Unknown column", {}
        table = join(*parts.values(), "source_id", "left") if "b" in parts else parts["a"]
        start, stop = map(int, re.search(r">= (\d+) AND \S*random_index < (\d+)", query).groups())
        rows = table[(table["random_index"] >= start) & (table["random_index"] < stop)]
        rows = rows[[name for _, name in columns if name in rows.colnames]]
        if top:
            return _reply(rows[:1])
        self.queries.append((start, stop))
        match self.failures.get(len(self.queries) - 1):
            case "empty":
                return _reply(rows[:0])
            case "late time-out":
                return _reply(rows[:7], after=_INFO.format("ERROR", "Time out!"))
            case str(words):
                return "ERROR", words.removeprefix("job: "), {}
            case int(status):
                return status, "trouble", {}
            case tuple(reply):
                return reply
        if self.stall_above and stop - start > self.stall_above:
            return None
        cut = self.overflow if self.cap and len(rows) > self.cap else None
        after = _INFO.format("OVERFLOW", "") * (cut == "after")
        return _reply(rows[: self.cap], "OVERFLOW" if cut == "before" else "OK", after)

    def _schema(self, query):
        if named := re.search("table_name = '(.*)'", query):
            return _reply(Table({"column_name": self.tables[named[1]].colnames}))
        names = list(self.tables)
        return _reply(Table({"schema_name": [name.split(".")[0] for name in names], "table_name": names}))


def _reply(rows, status="OK", after=""):
    stream = io.BytesIO()
    votable.from_table(rows).to_xml(stream)
    text = stream.getvalue().decode().replace("<TABLE>", _INFO.format(status, "") + "<TABLE>")
    return 200, text.replace("</TABLE>", "</TABLE>" + after), {"Content-Type": "application/x-votable+xml"}
