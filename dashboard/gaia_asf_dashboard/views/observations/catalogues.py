"""Where a visitor's observations come from: shipped, simulated, the server's, an upload or an archive."""

import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import param

from gaia_asf import CatalogueSummary, InputError
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import is_summary, plan, summarise
from gaia_asf.io import (
    UPLOAD_LIMITS,
    Archive,
    ArchiveError,
    NoSuchRelease,
    ReadOptions,
    assumed_note,
    join_chunks,
    save_sample,
)
from gaia_asf.prediction.predictor import predictor_of
from gaia_asf_dashboard.session.pools import FILES, NETWORK, SIMULATION
from gaia_asf_dashboard.session.transfers import UPLOAD_BYTES
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.observations import summaries
from gaia_asf_dashboard.wording import quoted

Progress = Callable[[float], None]


class Own(NamedTuple):
    """A visitor's own catalogue. Its file is kept until the next, for `predict` and for another choice of columns."""

    path: Path
    name: str
    options: ReadOptions
    summary: CatalogueSummary
    positions: list[tuple[str, ...]]
    weights: str
    release_assumed: bool = False


class Catalogues(param.Parameterized):
    """`summary` follows the state's choice of data; the Compare and Bad scans views both show it."""

    summary = param.Parameter()
    own = param.Parameter()
    offline = param.String(doc="The query that could not be sent.")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._state = session, session.state
        self._busy = self._simulating = False
        self._waiting: tuple[Path, str] | None = None  # an upload that arrived during a read
        self._state.param.watch(self._choose, ["data", "release"])
        self._state.param.watch(self._compare_again, ["weights", "release", "view", "data"])
        self._choose()

    def _wanted(self) -> tuple[str, str]:
        """The weights, and the release of rows that do not tell their own: the latest with published rows."""
        return self._state.weights, get_release(self._state.release).measured

    def _compare_again(self, *_: Any) -> None:
        """A visitor's own rows follow the scan weights, and the release if they do not tell their own."""
        state, own, (weights, release) = self._state, self.own, self._wanted()
        if (
            own
            and state.data == "own"
            and state.view in ("compare", "scans")
            and not self._busy
            and not is_summary(own.path)
            and (own.weights != weights or (own.release_assumed and own.summary.release.name != release))
        ):
            self.read_again(own.options.columns)

    def _choose(self, *events: Any) -> None:
        """Choosing data sets the release. Another release leaves a catalogue in place, but ends the simulation."""
        state, served = self._state, self._session.settings.catalogue
        by_release = [event.name for event in events] == ["release"]
        if state.data == "simulated" and not summaries.simulated_is_ready():
            return self._simulate()
        found = {"server": served, "own": self.own and self.own.summary}.get(state.data)
        if state.data == "simulated":
            found = summaries.simulated(float)
            found = None if by_release and found.release.name != state.release else found
        elif found is None and state.data != "shipped":
            self._session.complain("The link's own catalogue is not on this server, so the shipped data are shown.")
        if found is None:
            found = summaries.shipped(state.release)
            state.data = "shipped"
        elif not by_release:
            state.release = found.release.name
        if found is not self.summary:
            self.summary = found

    def _simulate(self) -> None:
        if not self._simulating:
            self._simulating = True
            words = "Simulating a million sources (once for all visitors)…"
            self._session.run(
                SIMULATION,
                summaries.simulated,
                lambda _: self._choose(),
                words,
                lambda: setattr(self, "_simulating", False),
            )

    def _load(self, pool: Any, words: str, read: Callable[[Progress], Own]) -> None:
        """Whatever goes wrong, the data already shown stay. What is asked for meanwhile is done afterwards."""
        if self._busy:
            return self._session.complain("A catalogue is still being read: wait for it to finish.")
        before, asked = self.own, self._wanted()

        def finish(own: Own) -> None:
            is_new = not self.own or self.own.path != own.path
            if self.own and is_new:
                shutil.rmtree(self.own.path.parent, ignore_errors=True)
            self._session.complain("")
            self.param.update(own=own, offline="")
            if is_new:
                self._state.data = "own"
                self._choose()
            elif self._state.data == "own":
                self.summary = own.summary

        def ended() -> None:
            self._busy, waiting, self._waiting = False, self._waiting, None
            if waiting:
                self._read_upload(*waiting)
            elif self.own is not before or self._wanted() != asked:  # a read that failed is not tried again
                self._compare_again()

        self._busy = True
        self._session.run(pool, read, finish, words, ended)

    def _read(self, path: Path, name: str, columns: Mapping[str, str], progress: Progress) -> Own:
        options, (weights, release) = ReadOptions(None, columns, UPLOAD_LIMITS), self._wanted()
        if is_summary(path):
            return Own(path, name, options, CatalogueSummary.read(path, name, UPLOAD_LIMITS), [], weights)
        work = plan([path], options, release)
        work = work._replace(tasks=[task._replace(name=name) for task in work.tasks])
        assumed = assumed_note(work.release) in work.notes
        summary = summarise(work, name, predictor_of(self._session.settings.asf(work.release.name, weights)), progress)
        return Own(path, name, work.options, summary, work.positions, weights, assumed)

    def uploaded(self, report: Mapping[str, Any]) -> None:
        name = quoted(report["name"], 80)[1:-1]
        if report["problem"] == "size":
            return self._session.complain(
                f"{name} is larger than the limit of {UPLOAD_BYTES >> 20} MB: "
                "reduce it with gaia-asf compare, and upload the summary."
            )
        path = None
        if not report["problem"]:
            with suppress(FileNotFoundError):
                path = self._session.locker.claim_upload(name, report.get("slot", "0"))
        if path is None:
            return self._session.complain(f"{name} did not arrive: check the connection, and try again.")
        if not self._busy:
            return self._read_upload(path, name)
        if self._waiting:
            shutil.rmtree(self._waiting[0].parent, ignore_errors=True)
        self._waiting = path, name

    def _read_upload(self, path: Path, name: str) -> None:
        def read(progress: Progress) -> Own:
            try:
                return self._read(path, name, {}, progress)
            except InputError:
                shutil.rmtree(path.parent, ignore_errors=True)
                raise

        self._load(FILES, f"Reading {name}…", read)

    def read_again(self, columns: Mapping[str, str]) -> None:
        own = self.own
        self._load(FILES, f"Reading {own.name}…", lambda progress: self._read(own.path, own.name, columns, progress))

    def fetch(self, service: str, url: str, rows: int) -> None:
        chosen = get_release(self._state.release)

        def read(progress: Progress) -> Own:
            release, client = chosen, Archive(url, timeout=30, tries=2, longest_wait=30)
            try:
                try:
                    client.look_up(release)
                except NoSuchRelease:
                    if chosen.measured == chosen.name:
                        raise
                    release = get_release(chosen.measured)
                folder = self._session.locker.named_folder(f"{release.name}-{rows}") / "rows"
                count = save_sample(client, release, rows, folder, lambda done: progress(0.8 * done))
            except ArchiveError as error:
                self._session.soon(
                    lambda: setattr(self, "offline", client.adql(get_release(release.measured), 0, rows))
                )
                raise InputError(
                    f"{error} The query is beside the button: run it anywhere, and upload the result."
                ) from error
            sample = folder.with_name("sample.parquet")
            join_chunks(folder, sample)
            name = f"{count:,} random sources from {service}"
            if release != chosen:
                name += f" (which has no {chosen.name.upper()})"
            return self._read(sample, name, {}, lambda done: progress(0.8 + 0.2 * done))

        self._load(NETWORK, f"Fetching {rows:,} sources from {service}…", read)

    def keep_drawn(
        self, names: list[str], view: str, compute: Callable, draw: Callable, **options: Any
    ) -> Callable[[], None]:
        """As `Session.keep_drawn`, for what also depends on the summary."""
        redraw = self._session.keep_drawn(names, view, compute, draw, needed=lambda: bool(self.summary), **options)
        self.param.watch(redraw, "summary")
        return redraw
