"""How code on any thread changes a visitor's Bokeh document safely: on the event loop, holding the document's lock."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import DocumentReady
from panel.io.state import set_curdoc

from gaia_asf_dashboard.session.pools import turn_to_build

log = logging.getLogger("gaia_asf")


class DocumentUpdates:
    """Schedules changes to one document. None is made before `begin`, or once `closed` is set."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.shown = False  # whether the browser has drawn the page
        self.closed = False  # whether the visitor has left
        self._loop = asyncio.get_running_loop()
        self._context = document.session_context
        self._begun = asyncio.Event()
        self._tasks: set[asyncio.Task] = set()  # asyncio itself keeps only weak references to them
        self._waiting_until_shown: list[Callable[[], object]] = []

    def begin(self) -> None:
        """Start making the scheduled changes, now that a visitor has come for this page."""
        # Until a page is drawn, Panel drops changes to custom components, trusting that the document is still to be
        # sent. In fact it is sent a second earlier, so tell Panel that the page is there from the outset.
        self.document.callbacks.trigger_event(DocumentReady())
        self.document.on_event(DocumentReady, self._drawn_in_browser)
        self._begun.set()

    def soon(self, action: Callable[[], object]) -> None:
        """From any thread, run an action on the event loop, and send all its changes to the browser together."""
        self._start_task(self._run_locked(action))

    def once_shown(self, action: Callable[[], object]) -> None:
        """Build more of the page once the browser has drawn it, and after the pages of others who are waiting."""

        async def in_turn() -> None:
            async with turn_to_build():
                await self._run_locked(action)

        if self.shown:
            self._start_task(in_turn())
        else:
            self._waiting_until_shown.append(action)

    def throttled(self, action: Callable[[], object], milliseconds: int) -> Callable[..., None]:
        """Return a watcher that runs the action after a delay, once for all the calls made during that delay."""
        is_scheduled = False

        def run_action() -> None:
            nonlocal is_scheduled
            is_scheduled = False
            self.soon(action)

        def watcher(*_: Any) -> None:
            nonlocal is_scheduled
            if not is_scheduled:
                is_scheduled = True
                self._loop.call_soon_threadsafe(self._loop.call_later, milliseconds / 1000, run_action)

        return watcher

    def _drawn_in_browser(self, _: DocumentReady) -> None:
        """Note that the browser has drawn the page, and start the actions that `once_shown` held back."""
        self.shown = True
        while self._waiting_until_shown:
            self.once_shown(self._waiting_until_shown.pop(0))

    def _start_task(self, work: Coroutine) -> None:
        """From any thread, start a coroutine on the event loop, and keep it alive until it ends."""

        def start() -> None:
            task = self._loop.create_task(work)
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

        self._loop.call_soon_threadsafe(start)

    async def _run_locked(self, action: Callable[[], object]) -> None:
        """Wait for `begin`, then run the action while holding the document's lock, unless the visitor has left.

        The lock keeps the action apart from Bokeh's own callbacks, on whichever thread those run. An error is logged.
        """

        async def act(document: Document) -> None:
            with set_curdoc(document), pn.io.unlocked():
                action()

        await self._begun.wait()
        try:
            if not self.closed and not self._context.destroyed:
                await self._context.with_locked_document(act)
        except Exception:
            log.exception("A page could not be updated")
