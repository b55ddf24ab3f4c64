"""Mends for two ways in which Panel 1.9 loses updates. Both use its private names: check them on upgrading."""

from typing import Any

from panel.io import document, state


def mend_queue() -> None:
    """Panel queues a message while the socket is busy, and marks the document as having a queue.

    A writer that finishes meanwhile clears the mark, so the message waits for the next update, which may never come.
    """
    dispatch = document._dispatch_msgs

    async def dispatch_what_is_queued(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True
        await dispatch(doc)

    document._dispatch_msgs = dispatch_what_is_queued


def send_from_the_start(doc: Any) -> None:
    """Until a page is drawn, Panel drops changes to custom components, trusting that the document is still to be sent.

    It was sent a second earlier, so tell Panel that the page is there from the outset.
    """
    state._on_load(doc)
