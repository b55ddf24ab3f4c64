"""A workaround for an update that Panel 1.9 loses under load. Later versions need none, and are left alone."""

from typing import Any

from panel.io import document


def fix_lost_updates() -> None:
    """Panel 1.9 queues a message while the socket is busy, and marks the document as having a queue.

    A writer that finishes meanwhile clears the mark, so the message waits for the next update, which may never come.
    No public name reaches that queue, so nothing is done unless all three private ones are there.
    """
    if not all(hasattr(document, name) for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK")):
        return
    dispatch = document._dispatch_msgs

    async def dispatch_what_is_queued(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True
        await dispatch(doc)

    document._dispatch_msgs = dispatch_what_is_queued
