"""Running one query as an asynchronous TAP job, which is deleted from the service however it ends."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from gaia_asf._support.imports import import_late
from gaia_asf._support.progress import log
from gaia_asf.io.archive.failures import ArchiveError, Failure, Retries, as_failures, kind_of

if TYPE_CHECKING:
    import pyvo

    from gaia_asf.io.archive.session import Session

_TIMEOUTS_FOR_A_JOB = 10  # a job may queue and run for this many times the session's time limit
# Seconds between two requests for a job's state.
_FIRST_POLL = 0.05
_LONGEST_POLL = 5.0


class NoJob(Failure):
    """The service does not take jobs, or not this one, though it may answer the same query synchronously."""

    def __init__(self, reason: str) -> None:
        super().__init__("refused", reason)


def run_job(session: Session, retries: Retries, query: str, maxrec: int) -> pyvo.dal.TAPResults:
    """Submit the ADQL `query` as a job, wait for it, and return its result of at most `maxrec` rows."""
    job = session.new_job = None
    try:
        with as_failures():
            job = import_late("pyvo").dal.AsyncTAPJob.create(session.url, query, maxrec=maxrec, session=session)
            if not _is_a_job(job.url):
                raise NoJob("the service gave the job no address")
            job.run()
        _wait(job, retries, _TIMEOUTS_FOR_A_JOB * session.timeout)
        return retries.run(job.fetch_result, final=("slow",))
    except Failure as failure:
        if failure.status and failure.kind in ("refused", "login"):
            if job is None and session.new_job is None:
                raise NoJob(failure.reason) from failure
            # The query was accepted, so an HTTP error such as 404 means that the job or its result has been lost.
            raise Failure("broken", failure.reason, failure.status, failure.wait) from failure
        raise
    finally:
        if (address := job.url if job else session.new_job) and _is_a_job(address):
            _delete(session, retries, address)


def _is_a_job(address: str) -> bool:
    """Whether this is the URL of one job. If the service sends no redirect, pyvo keeps the URL of the job list."""
    return not urlsplit(address).path.rstrip("/").endswith("/async")


def _wait(job: pyvo.dal.AsyncTAPJob, retries: Retries, seconds: float) -> None:
    """Poll the job until it is complete. Raise a `Failure` if it fails or takes more than `seconds`.

    pyvo's own method is not used, because it gives up at the first HTTP error and on a job that is still pending.
    """
    deadline = time.monotonic() + seconds
    pause = _FIRST_POLL
    while (state := retries.run(lambda: job.job)).phase != "COMPLETED":
        if state.phase in ("ERROR", "ABORTED"):
            message = state.errorsummary and state.errorsummary.message
            words = (message and message.content) or ""
            # A service aborts a job that exceeds its time limit.
            kind = kind_of(words, "slow" if state.phase == "ABORTED" else "broken")
            raise Failure(kind, words or f"the job ended as {state.phase}")
        if time.monotonic() > deadline:
            if state.phase != "EXECUTING":  # a smaller job would wait in the same queue
                raise NoJob(f"the job had not started after {seconds:g} s")
            raise Failure("slow", f"the job was not done in {seconds:g} s")
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_POLL)


def _delete(session: Session, retries: Retries, address: str) -> None:
    """Delete the job at this URL, and log a warning if that fails.

    It takes the URL because a job can exist that pyvo could not read. The standard for jobs (UWS) allows either a
    DELETE request or a POST, and a service may accept only one of them.
    """

    def delete() -> None:
        try:
            session.delete(address, allow_redirects=False)
        except Failure as failure:
            if failure.status not in (403, 405, 501):
                raise
            session.post(address, {"ACTION": "DELETE"}, allow_redirects=False)

    try:
        replace(retries, tries=2, longest_wait=10).run(delete)
    except (Failure, ArchiveError) as error:
        if getattr(error, "status", 0) != 404:
            log.warning("A job could not be deleted from %s, and stays there until it expires.", retries.host)
