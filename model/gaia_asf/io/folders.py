"""Turning the paths that a user gives into a list of catalogue files."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError

FETCH_MARKER = "fetch.json"  # the file in which `fetch` records the release of a folder
_NOT_CATALOGUES = re.compile(rf"^_|^(readme|license)|\.md$|^{re.escape(FETCH_MARKER)}$", re.I)
# A HATS collection keeps copies of border rows in margin catalogues beside the main one.
_HATS_MARGIN = re.compile(r"margin|_\d+arcs")


def as_paths(stars: object) -> list[Path] | None:
    """Return `stars` as a list of paths, or None if it is a table in memory."""
    items: list = list(stars) if isinstance(stars, list | tuple | Iterator) else [stars]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [Path(item).expanduser() for item in items]


def file_and_table(path: Path) -> tuple[Path, str]:
    """Split `stars.fits#2` or `stars.xlsx#Members` into the file and the table in it, which is "" if none is named."""
    name, mark, table = str(path).rpartition("#")
    if mark and not path.exists() and Path(name).is_file():
        return Path(name), table
    return path, ""


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    """Refuse an output that cannot be written or that would replace an input.

    An earlier result of ours that lies inside an input folder does not count as an input.
    """
    if output.is_file() and inputs:
        named = (
            [path for path in inputs if path.is_file()]
            if stamped_files.is_summary_or_calibration(output)
            else list_files(inputs)
        )
        if any(output.samefile(file_and_table(path)[0]) for path in named):
            raise InputError(f"{output} is also an input: choose another name for the output.")
    stamped_files.check_writable(output)


def list_files(paths: Iterable[str | os.PathLike]) -> list[Path]:
    """List the files that are named, and the catalogues in the folders that are named, without duplicates."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not file_and_table(path)[0].exists():
            raise InputError(f"There is no file or folder {path}.")
        found.update((p.resolve(), p) for p in (_catalogues_in(path) if path.is_dir() else [path]))
    if not found:
        raise InputError("Name at least one catalogue file or folder.")
    return list(found.values())


def _catalogues_in(folder: Path) -> list[Path]:
    """List the catalogue files under a folder.

    Hidden folders are skipped, because they hold backups of the same rows. In a HATS catalogue, whose files are split
    by HEALPix pixel, only the main partitions are listed.
    """
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    visible = [p for p in files if not (_NOT_CATALOGUES.search(p.name) or any(part[0] == "." for part in p.parts))]
    partitions = [p for p in visible if "Norder=" in str(p)]
    chosen = [p for p in partitions if not _HATS_MARGIN.search(str(p.parent))] if partitions else visible
    if not chosen:
        raise InputError(f"The folder {folder} holds no catalogue files.")
    return [folder / path for path in chosen]
