"""A mend for a race in Panel 1.9 that loses updates on a busy server.

Panel queues a message while the socket is busy, and marks the document as having a queue. A writer that finishes
meanwhile clears the mark, so the queued message waits for the next update, which may never come.
"""

from typing import Any

from panel.io import document


def mend() -> None:
    if not all(hasattr(document, name) for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK")):
        return
    dispatch = document._dispatch_msgs

    async def dispatch_what_is_queued(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True
        await dispatch(doc)

    document._dispatch_msgs = dispatch_what_is_queued
