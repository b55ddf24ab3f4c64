"""Progress of long work: a bar in a terminal or a notebook, and elsewhere a line in the log for every tenth."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("gaia_asf.progress")
Progress = Callable[[float], object]

QUIET_SECONDS = 1.0  # work that ends sooner shows nothing
_CLOCK = "{desc}… {elapsed}"
_SHARE, _ROWS = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}", "{desc}: {n:,.0f} rows, {elapsed}"


@contextmanager
def progress(description: str, counts_rows: bool = False) -> Iterator[Progress]:
    """The callback takes the share that is done, or with `counts_rows` the number of further rows."""
    done, finished = 0.0, threading.Event()
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

    def report(step: float) -> None:
        nonlocal done
        if not (watched or counts_rows) and int(step * 10) > int(done * 10):
            log.info("%s: %.0f%%", description, 100 * step)
        done = done + step if counts_rows else step

    def draw() -> None:
        # On a thread, so that the clock runs through a long step. A plain text bar needs no notebook widgets.
        if finished.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm

        with tqdm(desc=description, total=None if counts_rows else 1, leave=False, bar_format=_CLOCK) as bar:
            while not finished.wait(0.25):
                bar.n, bar.bar_format = done, _CLOCK if not done else _ROWS if counts_rows else _SHARE
                bar.refresh()

    painter = threading.Thread(target=draw, daemon=True)
    if watched:
        painter.start()
    try:
        yield report
    finally:
        finished.set()
        if watched:
            painter.join()
