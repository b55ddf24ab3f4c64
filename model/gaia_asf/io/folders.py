"""Which files the paths given to a command stand for."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError

FETCH_MARKER = "fetch.json"
_NOT_CATALOGUES = re.compile(rf"^_|^(readme|license)|\.md$|^{re.escape(FETCH_MARKER)}$", re.I)
# A HATS collection keeps copies of border rows in margin catalogues beside the main one.
_HATS_MARGIN = re.compile(r"margin|_\d+arcs")


def as_paths(stars: object) -> list[Path] | None:
    """The paths that a caller's stars are; None if they are a table in memory."""
    items: list = list(stars) if isinstance(stars, list | tuple | Iterator) else [stars]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [Path(item).expanduser() for item in items]


def file_and_table(path: Path) -> tuple[Path, str]:
    """`stars.fits#2` and `stars.xlsx#Members` name one of several tables in a file."""
    name, mark, table = str(path).rpartition("#")
    return (Path(name), table) if mark and not path.exists() and Path(name).is_file() else (path, "")


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    """Refuse an output that would replace an input. An earlier result inside an input folder is no input."""
    if output.is_file() and inputs:
        named = [path for path in inputs if path.is_file()] if stamped_files.is_result(output) else list_files(inputs)
        if any(output.samefile(file_and_table(path)[0]) for path in named):
            raise InputError(f"{output} is also an input: choose another name for the output.")
    stamped_files.check_writable(output)


def list_files(paths: Iterable[str | os.PathLike]) -> list[Path]:
    """The files named, and the catalogues in the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not file_and_table(path)[0].exists():
            raise InputError(f"There is no file or folder {path}.")
        found.update((p.resolve(), p) for p in (_catalogues_in(path) if path.is_dir() else [path]))
    if not found:
        raise InputError("Name at least one catalogue file or folder.")
    return list(found.values())


def _catalogues_in(folder: Path) -> list[Path]:
    """Of a HATS folder, only the partitions. Hidden folders are passed over: they hold backups of the same rows."""
    every = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    shown = [p for p in every if not (_NOT_CATALOGUES.search(p.name) or any(part[0] == "." for part in p.parts))]
    partitions = [p for p in shown if "Norder=" in str(p)]
    chosen = [p for p in partitions if not _HATS_MARGIN.search(str(p.parent))] if partitions else shown
    if not chosen:
        raise InputError(f"The folder {folder} holds no catalogue files.")
    return [folder / path for path in chosen]
