"""What the names and metadata of a table say of its data release."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gaia_asf.io import cell_values, schema
from gaia_asf.io.formats.table import TableFile
from gaia_asf.releases import RELEASES

EPOCHS = {"dr1": 2015.0} | {name: release.epoch for name, release in RELEASES.items()}
# Columns that came or went with a release. Those of DR4 are from its draft data model, which keeps DR3's.
_ASTROMETRIC_COLUMNS = {
    "dr4": "astrometric_params",
    "dr3": "astrometric_matched_transits pseudocolour nu_eff_used_in_astrometry ipd_frac_multi_peak "
    "dr2_radial_velocity nueff pscol IPDfmp RVDR2",
    "dr2": "astrometric_matched_observations astrometric_weight_al astrometric_pseudo_colour mean_varpi_factor_al",
    "dr1": "astrometric_delta_q astrometric_relegation_factor",
}
# These say less, because people join them to the astrometry of another release.
_OTHER_COLUMNS = {"dr3": "non_single_star has_xp_continuous has_xp_sampled teff_gspphot distance_gspphot"}
_ASTROMETRY = (*schema.ERRORS[2:], "parallax")
_SOLUTIONS = {1635721458409799680: "dr2", 1636148068921376768: "dr3"}
_VIZIER = {"337": "dr1", "345": "dr2", "350": "dr3", "355": "dr3"}
_BIBCODE = re.compile(rf"yCat\.1({'|'.join(_VIZIER)})\.")  # as SIMBAD cites those catalogues


class Sign(NamedTuple):
    release: str
    reason: str
    strong: bool = False  # it is in the rows themselves, so neither the caller nor the errors overrule it
    or_later: bool = False  # later releases would show it too


def release_in(text: str) -> str | None:
    """Return the Gaia release that a text names, or None unless it names exactly one.

    Other surveys number their releases too, so "DR2" in the middle of a text counts only after "Gaia" or an underscore.
    """
    lowered = text.lower()
    pattern = r"(?:gaia|^|_)[\W_]{0,2}g?e?(?:dr|data release)[ _]?([1-5])(?!\d\d)|\bedr(3)"
    named = {f"dr{first or second}" for first, second in re.findall(pattern, lowered)}
    named |= {_VIZIER[number] for number in re.findall(rf"\bi[/_]({'|'.join(_VIZIER)})[/_]", lowered)}
    for epoch in re.findall(r"ep(?:och)?\W{1,3}j?(201\d(?:\.\d+)?)\b", lowered):
        named |= {name for name, at in EPOCHS.items() if at == float(epoch)}
    return named.pop() if len(named) == 1 else None


def has_reference_epoch(source: Mapping[str, str]) -> bool:
    """Whether the table has Gaia's reference epoch. A column that is only called Epoch may be any epoch."""
    return "ref" in source.get("ref_epoch", "").lower()


def at_epoch(epochs: np.ndarray, release: str) -> np.ndarray:
    return np.abs(epochs - EPOCHS[release]) < 0.01


def release_at(cells: Any) -> str | None:
    """Return the release whose reference epoch is commonest in a column of epochs, or None if none occurs."""
    epochs, _ = cell_values.numbers(cells, True)
    counts = {name: int(at_epoch(epochs, name).sum()) for name in EPOCHS}
    return max(counts, key=lambda name: counts[name]) if any(counts.values()) else None


def best_sign(table: TableFile, source: Mapping[str, str]) -> Sign | None:
    """Return the most telling sign of a table's release, or None. `source` maps archive names to its columns.

    A statement of the release is strong. So are marks on the astrometry, unless they disagree. Hints are weak.
    """
    if stated := next(_statements(table, source), None):
        return stated._replace(strong=True)
    if marks := list(_marks_of_the_astrometry(table, source)):
        first = marks[0]
        agreed = all(
            mark.release == first.release or (mark.or_later and mark.release < first.release) for mark in marks
        )
        return first._replace(strong=agreed)
    return next(_hints(table, source), None)


def _if_known(release: str | None, reason: str) -> Iterator[Sign]:
    """Yield a sign of `release`, or nothing if that is not one of Gaia's releases."""
    if release in EPOCHS:
        yield Sign(release, reason)


# Each of the next three yields its signs with the most telling first.


def _statements(table: TableFile, source: Mapping[str, str]) -> Iterator[Sign]:
    if has_reference_epoch(source):
        yield from _epoch(table, source["ref_epoch"])
    if not re.search("gaia-asf predictions|release_guessed", table.description):
        yield from _provenance(table)


def _marks_of_the_astrometry(table: TableFile, source: Mapping[str, str]) -> Iterator[Sign]:
    column = source.get("designation", "")
    if schema.key(column) == "designation" and source.keys() & schema.ERRORS:
        named = cell_values.named_releases(table.head[column])
        if len(named) == 1:
            yield from _if_known(next(iter(named)), f"the names in {column}")
    yield from _in_names(_columns_of(source, *_ASTROMETRY))
    for column in table.fields:
        if schema.key(column) in ("solutionid", "solid"):
            for solution in np.unique(cell_values.identifiers(table.head[column]))[:3]:
                yield from _if_known(_SOLUTIONS.get(solution), f"the {column}")
    if "gaia-asf" not in table.description:
        tables = re.findall(r"gaia(e?dr\d)\.(?:gaia_source|all_source_astrometry)|\b(I/3\d\d/)", table.description)
        queried = release_in(" ".join(f"gaia{name} {number}" for name, number in tables))
        yield from _if_known(queried, "the table that it came from")
    yield from _own_columns(table, _ASTROMETRIC_COLUMNS)


def _hints(table: TableFile, source: Mapping[str, str]) -> Iterator[Sign]:
    for column in _columns_of(source, "astrometric_params_solved"):
        if 95 in cell_values.numbers(table.head[column], True).values:
            yield Sign("dr3", f"six-parameter solutions in {column}", or_later=True)
    yield from _in_descriptions(table, _columns_of(source, *_ASTROMETRY))
    for column in table.fields:
        if schema.key(column) in ("plxbibcode", "pmbibcode"):
            cited = Counter(_BIBCODE.findall(" ".join(map(str, table.head[column].to_pylist()))))
            for number, _ in cited.most_common(1):
                yield Sign(_VIZIER[number], f"the references in {column}")
    for column in _columns_of(source, "ref_epoch"):
        yield from _epoch(table, column)
    yield from _in_names(_columns_of(source, schema.G, "ra"))
    yield from _provenance(table)
    yield from _in_descriptions(table, _columns_of(source, schema.G, "ra"))
    yield from _own_columns(table, _OTHER_COLUMNS)
    if {"gaiamag", "tmag"} <= {schema.key(column) for column in table.fields}:
        yield Sign("dr2", "the TESS Input Catalog's Gaia columns")
    # Many tables list their stars' earlier identifiers too, so the latest release comes first.
    yield from sorted(_identifiers(table, source), reverse=True)
    if "gaia-asf" not in table.description:
        yield from _if_known(_release_in_prose(table.description), "the file's description")


def _identifiers(table: TableFile, source: Mapping[str, str]) -> Iterator[Sign]:
    for column in _columns_of(source, "designation", "source_id"):
        if cell_values.is_text(table.head[column]):
            for release, _ in cell_values.named_releases(table.head[column]).most_common(1):
                yield from _if_known(release, f"the names in {column}")
    for column, field in table.fields.items():
        if (found := schema.match(column)) and found.name in ("source_id", "designation"):
            named = release_in(found.group) or _release_in_prose(field.description)
            # A DR2 id beside a plain source_id suggests that the latter is not DR2's.
            if named not in ("dr1", "dr2") or column == "source_id" or "source_id" not in table.fields:
                yield from _if_known(named, f"the column {column}")


def _in_names(columns: list[str]) -> Iterator[Sign]:
    for column in columns:
        if found := schema.match(column):
            yield from _if_known(release_in(found.group), f"the name of {column}")


def _in_descriptions(table: TableFile, columns: list[str]) -> Iterator[Sign]:
    for column in columns:
        yield from _if_known(_release_in_prose(table.fields[column].description), f"the description of {column}")


def _release_in_prose(text: str) -> str | None:
    return release_in(" " + text)  # after the space, a leading "DR2" is in the middle, and may be another survey's


def _own_columns(table: TableFile, names_by_release: Mapping[str, str]) -> Iterator[Sign]:
    for release, names in names_by_release.items():
        keys = {schema.key(name) for name in names.split()}
        for column in table.fields:
            if schema.key(column) in keys:
                yield Sign(release, f"the column {column}", or_later=release == "dr3")


def _epoch(table: TableFile, column: str) -> Iterator[Sign]:
    if release := release_at(table.head[column]):
        yield Sign(release, f"{column} is {EPOCHS[release]:.1f}")


def _provenance(table: TableFile) -> Iterator[Sign]:
    """The release of the rows in a file that gaia-asf wrote. Its predictions may be for another."""
    words = table.description
    told = re.search(r"rows_release\W{1,5}(\w+)", words) or re.search(r"\brelease\W{1,5}(\w+)", words)
    if told and re.search("gaia-asf (predictions|mock catalogue|catalogue|archive rows)", words):
        yield from _if_known(told[1], "its gaia-asf provenance")


def _columns_of(source: Mapping[str, str], *names: str) -> list[str]:
    return [source[name] for name in names if name in source]
