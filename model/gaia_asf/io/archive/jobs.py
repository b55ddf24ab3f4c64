"""One query as an asynchronous job, which is deleted however it ends."""

import time
from dataclasses import replace
from urllib.parse import urlsplit

import pyvo

from gaia_asf._support.progress import log
from gaia_asf.io.archive.failures import ArchiveError, Failure, Retries, as_failures, kind_of
from gaia_asf.io.archive.session import Session

_TIMEOUTS_FOR_A_JOB = 10  # a job may queue and run for this many times the session's time limit
_FIRST_POLL, _LONGEST_POLL = 0.05, 5.0


class NoJob(Failure):
    """The service did not take the job, though it may answer the same query directly."""


def run_job(session: Session, retries: Retries, query: str, maxrec: int) -> pyvo.dal.TAPResults:
    job = session.new_job = None
    try:
        try:
            with as_failures():
                job = pyvo.dal.AsyncTAPJob.create(session.url, query, maxrec=maxrec, session=session)
                if not _is_a_job(job.url):
                    raise Failure("broken", "the service gave the job no address")
                job.run()
        except Failure as failure:
            if failure.kind in ("busy", "slow") or failure.wait:
                raise
            raise NoJob(failure.kind, failure.reason, failure.status) from failure
        _wait(job, retries, _TIMEOUTS_FOR_A_JOB * session.timeout)
        return retries.run(job.fetch_result, final=("slow",))
    finally:
        if (address := job.url if job else session.new_job) and _is_a_job(address):
            _delete(session, retries, address)


def _is_a_job(address: str) -> bool:
    """With no redirect to follow, pyvo takes the list of all jobs for the new one."""
    return not urlsplit(address).path.rstrip("/").endswith("/async")


def _wait(job: pyvo.dal.AsyncTAPJob, retries: Retries, seconds: float) -> None:
    """pyvo's own wait gives up at one HTTP error, and on a job that is still pending."""
    deadline, pause = time.monotonic() + seconds, _FIRST_POLL
    while (state := retries.run(lambda: job.job)).phase != "COMPLETED":
        if state.phase in ("ERROR", "ABORTED"):
            message = state.errorsummary and state.errorsummary.message
            words = (message and message.content) or ""
            # A service aborts a job that outruns its time.
            kind = kind_of(words, "slow" if state.phase == "ABORTED" else "refused" if words else "broken")
            raise Failure(kind, words or f"the job ended as {state.phase}")
        if time.monotonic() > deadline:
            raise Failure("slow", f"the job was not done in {seconds:g} s")
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_POLL)


def _delete(session: Session, retries: Retries, address: str) -> None:
    """By its address, since a job can exist that pyvo could not read. UWS has two ways to ask."""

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
