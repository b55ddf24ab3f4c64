"""One visitor: their state, their files, and the work done for them off the event loop."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import panel as pn
from astropy.coordinates import SkyCoord
from bokeh.document import Document
from bokeh.events import DocumentReady
from panel.io.state import set_curdoc

from gaia_asf import ASF, InputError, Star
from gaia_asf_dashboard.session.pools import MAPS, SHARPENING, SWEEPS, note_request, turn_to_build
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.transfers import Locker
from gaia_asf_dashboard.widgets.components import Page, Slider

log = logging.getLogger("gaia_asf")


class Session:
    def __init__(self, document: Document, settings: Settings, state: State) -> None:
        self.document, self.settings, self.state = document, settings, state
        self._loop, self._context = asyncio.get_running_loop(), document.session_context
        self._begun = asyncio.Event()
        self._tasks: set[asyncio.Task] = set()
        self._when_shown: list[Callable[[], object]] = []
        self.locker = Locker()
        self.on_return: Callable[[str], object] | None = None
        self.page = Page(lambda query: self.on_return and self.on_return(str(query)))
        self.closed = False
        self._working: dict[object, dict[str, Any]] = {}
        self._sliders: list[Slider] = []
        self._drawing, self.shown = 0, False

    def begin(self) -> None:
        """A visitor has come for this page. Until now, nothing was computed or drawn."""
        # Until a page is drawn Panel drops changes to custom components, trusting that the document is still to be
        # sent. It is sent a second earlier, so tell Panel that the page is there from the outset.
        self.document.callbacks.trigger_event(DocumentReady())
        self.document.on_event(DocumentReady, self._drawn_in_browser)
        self._begun.set()

    def _drawn_in_browser(self, _: DocumentReady) -> None:
        self.shown, waiting, self._when_shown = True, self._when_shown, []
        for action in waiting:
            self.once_shown(action)

    def close(self) -> None:
        self.closed = True
        self.locker.close()

    def asf(self, state: State) -> ASF:
        return self.settings.asf(state.release, state.weights, state.edits)

    def star(self, state: State) -> Star:
        """The star that is chosen in the state."""
        return self.asf(state).star(SkyCoord(state.ra, state.dec, unit="deg"), state.g)

    def complain(self, text: str) -> None:
        self.page.message = {"text": text, "count": self.page.message.get("count", 0) + 1}

    def soon(self, action: Callable[[], object]) -> None:
        """From any thread, run an action on the event loop, and send all that it changes at once.

        It holds the document's lock, as Bokeh's own callbacks do, on whichever thread they run.
        """
        self._spawn(self._locked(action))

    def once_shown(self, action: Callable[[], object]) -> None:
        """Build more of the page once the browser has drawn it, and after the pages of others who are waiting."""

        async def in_turn() -> None:
            async with turn_to_build():
                await self._locked(action)

        if self.shown:
            self._spawn(in_turn())
        else:
            self._when_shown.append(action)

    def _spawn(self, work: Coroutine) -> None:
        def start() -> None:
            self._tasks.add(task := self._loop.create_task(work))
            task.add_done_callback(self._tasks.discard)

        self._loop.call_soon_threadsafe(start)

    async def _locked(self, action: Callable[[], object]) -> None:
        async def act(document: Document) -> None:
            with set_curdoc(document), pn.io.unlocked():
                action()

        await self._begun.wait()
        try:
            if not self.closed and not self._context.destroyed:
                await self._context.with_locked_document(act)
        except Exception:
            log.exception("A page could not be updated")

    def throttled(self, action: Callable[[], object], milliseconds: int) -> Callable[..., None]:
        """A watcher that runs the action a while after it is called, once for all the calls meanwhile."""
        waiting = False

        def due() -> None:
            nonlocal waiting
            waiting = False
            self.soon(action)

        def watcher(*_: Any) -> None:
            nonlocal waiting
            if not waiting:
                waiting = True
                self._loop.call_soon_threadsafe(self._loop.call_later, milliseconds / 1000, due)

        return watcher

    def run(
        self,
        pool: ThreadPoolExecutor,
        compute: Callable[[Callable[[float], None]], Any],
        finish: Callable[[Any], object],
        words: str = "",
        always: Callable[[], object] = object,
    ) -> None:
        """Compute on a worker, which is given a way to report progress, then finish on the event loop."""
        job = object()
        note_request()

        def show(done: float | None) -> None:
            if done is None:
                self._working.pop(job, None)
            else:
                self._working[job] = {"text": words, "done": done}
            self.page.working = next(iter(self._working.values()), {})

        def ended(future: Future) -> None:
            try:
                finish(future.result())
            except InputError as error:
                self.complain(str(error))
            except Exception:
                log.exception("A computation failed")
                self.complain(
                    "That could not be computed, through a fault in gaia-asf; the server's log has the details."
                )
            finally:
                show(None)
                always()

        if words:
            show(0)
        future = pool.submit(lambda: self.closed or compute(lambda done: self.soon(lambda: show(done))))
        future.add_done_callback(lambda _: self.soon(lambda: ended(future)))

    def keep_drawn(
        self,
        names: Iterable[str],
        view: str,
        compute: Callable[[State], Any],
        draw: Callable[[Any], object],
        pool: ThreadPoolExecutor = MAPS,
        words: str = "",
        needed: Callable[[], bool] = lambda: True,
    ) -> Callable[[], None]:
        """Redraw whenever one of the named parts of the state changes while the view is open.

        Changes that arrive during a computation are merged into one more. Returns a way to force a redraw.
        """
        stale, running, holds_sliders = True, False, pool not in (SHARPENING, SWEEPS)

        def start(*_: Any) -> None:
            nonlocal stale, running
            if stale and not running and self.state.view == view and needed():
                stale, running = False, True
                self._drawing += holds_sliders
                snapshot = self.state.snapshot()
                self.run(pool, lambda _: compute(snapshot), draw, words, ended)

        def ended() -> None:
            nonlocal running
            running = False
            self._drawing -= holds_sliders
            start()
            self._release_sliders()

        def redraw(*_: Any) -> None:
            nonlocal stale
            stale = True
            start()

        self.state.param.watch(redraw, list(names))
        self.state.param.watch(start, "view")
        self.soon(start)
        return redraw

    def slider(
        self, moved: Callable[[float], object], painted: Callable[[float, Any], object] | None = None, **params: Any
    ) -> Slider:
        """A slider that is held back until the page has caught up with it. `painted` hears of a value first."""

        def report(message: list) -> None:
            value, serial = min(max(float(message[0]), slider.start), slider.end), message[1]
            self._sliders.append(slider)
            if painted:
                painted(value, serial)
            moved(value)
            self._release_sliders()

        slider = Slider(report, **params)
        return slider

    def _release_sliders(self) -> None:
        while self._sliders and not self._drawing:
            self._sliders.pop().drawn += 1
