"""Which data release a table's rows are from, by weighing the signs."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gaia_asf.io import cell_values, schema
from gaia_asf.io.formats.table import TableFile
from gaia_asf.releases import RELEASES

EPOCHS = {"dr1": 2015.0} | {name: release.epoch for name, release in RELEASES.items()}
STRONG = 10  # a sign of this weight is in the rows themselves, and a caller's word does not overrule it
# Columns that came or went with a release. Those of DR4 are from its draft data model.
_OWN_COLUMNS = {
    "dr1": "astrometric_delta_q astrometric_relegation_factor",
    "dr2": "astrometric_matched_observations astrometric_weight_al astrometric_pseudo_colour mean_varpi_factor_al",
    "dr3": "astrometric_matched_transits pseudocolour nu_eff_used_in_astrometry ipd_frac_multi_peak "
    "dr2_radial_velocity nueff pscol IPDfmp RVDR2",
    "dr4": "astrometric_params",
}
_SOLUTIONS = {1635721458409799680: "dr2", 1636148068921376768: "dr3"}
_VIZIER = {"337": "dr1", "345": "dr2", "350": "dr3", "355": "dr3"}


class Sign(NamedTuple):
    release: str
    weight: float
    reason: str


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


def at_epoch(epochs: np.ndarray, release: str) -> np.ndarray:
    return np.abs(epochs - EPOCHS[release]) < 0.01


def release_at(cells: Any) -> str | None:
    """Return the release whose reference epoch is commonest in a column of epochs, or None if none occurs."""
    epochs, _ = cell_values.numbers(cells, True)
    counts = {name: int(at_epoch(epochs, name).sum()) for name in EPOCHS}
    return max(counts, key=lambda name: counts[name]) if any(counts.values()) else None


def weigh(table: TableFile, source: Mapping[str, str]) -> Sign | None:
    """Return the release with the most evidence in a table, or None if there is no evidence.

    The result's weight is its lead over the next release, and its reason is the strongest single piece of evidence. A
    tie goes to the later release.
    """
    signs = sorted((sign for sign in _signs(table, source) if sign[0] in EPOCHS), key=lambda sign: -sign[1])
    totals: dict[str, float] = {}
    for release, weight, _ in signs:
        totals[release] = totals[release] + weight / 4 if release in totals else weight  # more of a kind add little
    if not totals:
        return None
    (best, winner), *rest = sorted(((total, release) for release, total in totals.items()), reverse=True)
    weight, reason = next((weight, reason) for release, weight, reason in signs if release == winner)
    return Sign(winner, min(weight, best - (rest[0][0] / 2 if rest else 0)), reason)


def _signs(table: TableFile, source: Mapping[str, str]) -> Iterator[tuple[Any, float, str]]:
    head, keys = table.head, {schema.key(column): column for column in table.fields}
    if (column := source.get("ref_epoch")) and (release := release_at(head[column])):
        yield release, 100 if "ref" in column.lower() else 8, f"{column} is {EPOCHS[release]:.1f}"
    if (column := source.get("designation")) and (named := cell_values.named_releases(head[column])):
        own = schema.key(column) == "designation" and any(name in source for name in schema.ERRORS) and len(named) == 1
        yield named.most_common(1)[0][0], 20 if own else 4, f"the names in {column}"
    column = source.get("source_id")
    if column and cell_values.is_text(head[column]) and (named := cell_values.named_releases(head[column])):
        yield named.most_common(1)[0][0], 3, f"the names in {column}"
    for column in filter(None, map(keys.get, ("solutionid", "solid"))):
        for solution in np.unique(cell_values.identifiers(head[column]))[:3]:
            yield _SOLUTIONS.get(solution), 12, f"the {column}"
    for release, names in _OWN_COLUMNS.items():
        if column := next((keys[schema.key(name)] for name in names.split() if schema.key(name) in keys), None):
            yield release, 25 if release == "dr4" else 12, f"the column {column}"
    if (column := source.get("astrometric_params_solved")) and 95 in cell_values.numbers(head[column], True)[0]:
        yield "dr3", 9, f"six-parameter solutions in {column}"
    for roles, weight in (((*schema.ERRORS[2:], "parallax"), 9), (("phot_g_mean_mag", "ra"), 5)):
        for column in [source[name] for name in roles if name in source][:2]:
            found = schema.match(column)
            yield release_in(found.group if found else ""), 1.5 * weight, f"the name of {column}"
            yield release_in(" " + table.fields[column].description), weight, f"the description of {column}"
    for column, field in table.fields.items():
        # A cross-identifier says little: many DR3 tables list each star's DR2 id too.
        if (found := schema.match(column)) and found.name in ("source_id", "designation"):
            release = release_in(found.group) or release_in(" " + field.description)
            if release not in ("dr1", "dr2"):
                yield release, 3, f"the column {column}"
            elif column == "source_id" or "source_id" not in table.fields:
                yield release, 2, f"the column {column}"
    if "gaiamag" in keys and "tmag" in keys:
        yield "dr2", 3.5, "the TESS Input Catalog's Gaia columns"
    words = table.description
    if ours := re.search(r"""gaia-asf (predictions|mock catalogue|catalogue|archive rows)""", words):
        # Predictions may be for another release than that of their rows.
        told = re.search(r"""rows_release\W{1,5}(\w+)""", words) or re.search(r"""\brelease\W{1,5}(\w+)""", words)
        weak = ours[1] == "predictions" or "release_guessed" in words
        yield told and told[1], 6 if weak else 50, "its gaia-asf provenance"
    else:
        archive = re.findall(r"gaia(e?dr\d)\.(?:gaia_source|all_source_astrometry)|\b(I/3\d\d/)", words)
        yield (
            release_in(" ".join(f"gaia{name} {number}" for name, number in archive)),
            12,
            "the table that it came from",
        )
        yield release_in(" " + words), 3, "the file's description"
