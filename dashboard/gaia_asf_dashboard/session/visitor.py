"""One visitor: their state, their files, and the work done for them on worker threads."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from astropy.coordinates import SkyCoord
from bokeh.document import Document

from gaia_asf import ASF, InputError, Star
from gaia_asf_dashboard.session.document_updates import DocumentUpdates
from gaia_asf_dashboard.session.pools import MAPS, SHARPENING, SWEEPS, note_request
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.transfers import VisitorFiles
from gaia_asf_dashboard.widgets.components import Page, Slider

log = logging.getLogger("gaia_asf")
T = TypeVar("T")


class Session(DocumentUpdates):
    """What every view is given: the visitor's state and model, and ways to compute without freezing the page."""

    def __init__(self, document: Document, settings: Settings, state: State) -> None:
        super().__init__(document)
        self.settings = settings
        self.state = state
        self.visitor_files = VisitorFiles()
        self.page = Page(self._history_moved)
        self.on_back_or_forward: Callable[[str], object] | None = None  # is given the address's query
        self._shared: dict[Callable, Any] = {}
        self._progress: dict[object, dict[str, Any]] = {}  # of each running job that has words to show
        self._waiting_sliders: list[Slider] = []
        self._redraws_running = 0  # counting only those for which sliders wait

    def close(self) -> None:
        """Stop working for a visitor who has left, and delete their files."""
        self.closed = True
        self.visitor_files.close()

    def shared(self, make: Callable[["Session"], T]) -> T:
        """The one object of a class that this visitor's views share. The first call builds it as `make(session)`."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def asf(self, state: State) -> ASF:
        """The model for the state's release, scan weights and edits."""
        return self.settings.asf(state.release, state.weights, state.edits)

    def star(self, state: State) -> Star:
        """The star that is chosen in the state."""
        return self.asf(state).star(SkyCoord(state.ra, state.dec, unit="deg"), state.g, bp_rp=state.bp_rp)

    def complain(self, text: str) -> None:
        """Show an error message at the foot of the page. An empty text hides it."""
        # The count makes a repeated message a change, so that it appears again after being dismissed.
        self.page.message = {"text": text, "count": self.page.message.get("count", 0) + 1}

    def run(
        self,
        pool: ThreadPoolExecutor,
        compute: Callable[[Callable[[float], None]], Any],
        finish: Callable[[Any], object],
        words: str = "",
        always: Callable[[], object] | None = None,
    ) -> None:
        """Call `compute` on a thread of the pool, then pass its result to `finish` on the event loop.

        `compute` is given a function to which it may report the fraction done, from 0 to 1. The page shows `words`
        meanwhile, and a message if either step raises. `always` is called last, whether or not they succeeded.
        """
        job = object()
        note_request()

        def show_progress(fraction: float) -> None:
            self._progress[job] = {"text": words, "done": fraction}
            self._show_oldest_job()

        def work() -> Any:
            if self.closed:
                return None
            return compute(lambda fraction: self.soon(lambda: show_progress(fraction)))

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
                self._progress.pop(job, None)
                self._show_oldest_job()
                if always:
                    always()

        if words:
            show_progress(0)
        pool.submit(work).add_done_callback(lambda future: self.soon(lambda: ended(future)))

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
        """Draw now, and again whenever one of the named fields of the state changes.

        `compute` gets a copy of the state on a worker thread, and `draw` gets its result on the event loop. Nothing is
        computed unless the view named `view` is open and `needed()` is true. All the changes that arrive during a
        computation lead to just one more. Returns a function that forces a redraw.
        """
        is_stale = True
        is_running = False
        sliders_wait = pool not in (SHARPENING, SWEEPS)  # those pools only refine what is already drawn

        def start_if_due(*_: Any) -> None:
            nonlocal is_stale, is_running
            if is_stale and not is_running and self.state.view == view and needed():
                is_stale = False
                is_running = True
                if sliders_wait:
                    self._redraws_running += 1
                snapshot = self.state.snapshot()
                self.run(pool, lambda _: compute(snapshot), draw, words, ended)

        def ended() -> None:
            nonlocal is_running
            is_running = False
            if sliders_wait:
                self._redraws_running -= 1
            start_if_due()
            self._release_sliders()

        def redraw(*_: Any) -> None:
            nonlocal is_stale
            is_stale = True
            start_if_due()

        self.state.param.watch(redraw, list(names))
        self.state.param.watch(start_if_due, "view")
        self.soon(start_if_due)
        return redraw

    def slider(
        self, moved: Callable[[float], object], painted: Callable[[float, Any], object] | None = None, **params: Any
    ) -> Slider:
        """A slider that passes its value to `moved`, and sends no other until the page has been redrawn.

        `painted` is called before `moved`, with the value and the serial number of the map that the browser has
        already repainted for that value (None if it has not). `params` are those of `Slider`.
        """

        def report(message: list) -> None:
            sent_value, map_serial = message
            value = min(max(float(sent_value), slider.start), slider.end)
            self._waiting_sliders.append(slider)
            if painted:
                painted(value, map_serial)
            moved(value)
            self._release_sliders()

        slider = Slider(report, **params)
        return slider

    def _release_sliders(self) -> None:
        """Once nothing is being redrawn, let each waiting slider send its next value."""
        while self._waiting_sliders and not self._redraws_running:
            self._waiting_sliders.pop().drawn += 1

    def _show_oldest_job(self) -> None:
        """Show the words and progress of the job that has run longest, or nothing if none is running."""
        self.page.working = next(iter(self._progress.values()), {})

    def _history_moved(self, query: object) -> None:
        """Pass on the query of the address to which the browser's Back or Forward button has gone."""
        if self.on_back_or_forward:
            self.on_back_or_forward(str(query))
