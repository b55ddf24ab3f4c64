"""Deciding the release of a table's rows, from the caller's word, the signs in the table and the fit of its errors."""

from typing import NamedTuple

from gaia_asf.errors import InputError
from gaia_asf.io.column_choice import Choice
from gaia_asf.io.error_columns import ReleaseFit
from gaia_asf.io.error_fit import CLEAR_LEAD
from gaia_asf.io.release_signs import Sign
from gaia_asf.io.schema import ERRORS
from gaia_asf.releases import Release, get_release

_SUSPICION = CLEAR_LEAD / 2  # a lead that is too large to ignore, though it settles nothing
_UNLIKELY_RATIO = 5  # errors this many times too large or too small suggest a wrong unit or another catalogue


class Decision(NamedTuple):
    release: str | None  # None if nothing tells it
    sign: Sign | None  # the evidence in the table alone
    note: str = ""


def decide(choice: Choice, name: str, asked_name: str | None, accept: str, calibrated: str | None) -> Decision:
    """Reconcile the release that the caller asked for with the evidence in the table called `name`, or refuse it.

    `accept` and `calibrated` are as in `ReadOptions`. `accept` says which rows of another release than `asked_name`
    are allowed, such as "earlier" or "any". `calibrated` is the release of the caller's calibration, if there is one.
    """
    asked = get_release(asked_name) if asked_name else None
    if calibrated and not (asked or choice.sign) and (likelier := choice.fit.better_than(calibrated, _SUSPICION)):
        reason = _by_errors(choice.fit, likelier, calibrated)
        note = f"{calibrated.upper()} is assumed, as in the calibration, but {reason}, suggest {likelier.upper()}."
        return Decision(calibrated, None, note)
    sign = _evidence(choice, asked, accept)
    if asked is None:
        return _by_evidence_alone(sign, name, accept)
    if sign is None or sign.release == asked.name:
        return Decision(asked.name, sign)

    # The table and the caller disagree.
    told = f"{sign.release.upper()} rows"
    # Rows with any sign of a published release are not taken for those of a forecast.
    if accept == "earlier" and sign.release < asked.name and (sign.strong or asked.forecast):
        note = f"These are {told} ({sign.reason}), so their errors are not compared with {asked.name.upper()}'s."
        return Decision(sign.release, sign, note)
    if not sign.strong:
        note = f"These may be {told} ({sign.reason}), but their errors are taken for {asked.name.upper()}'s."
        return Decision(asked.name, sign, note if choice.errors else "")
    if accept == "any":
        return Decision(sign.release, sign)
    way_out = "gaia-asf has no model for DR1" if sign.release == "dr1" else f"use release {sign.release} for it"
    raise InputError(f"{name} holds {told}, not {asked.name.upper()} ({sign.reason}): {way_out}.")


def _by_evidence_alone(sign: Sign | None, name: str, accept: str) -> Decision:
    if sign is None:
        return Decision(None, None)
    if sign.release == "dr1" and accept != "any":
        raise InputError(
            f"{name} holds DR1 rows ({sign.reason}), which gaia-asf has no model for: "
            "to predict a later release for these stars, give --release."
        )
    note = (
        f"Read as {sign.release.upper()} rows, going by {sign.reason}; on the command line, --release overrules that."
    )
    return Decision(sign.release, sign, "" if sign.strong else note)


def assume_release(release: str, fit: ReleaseFit, name: str) -> str:
    """Return the note for a release that nothing tells. Refuse the table `name` if its errors speak against it."""
    if likelier := fit.better_than(release, _SUSPICION):
        raise InputError(
            f"Nothing tells the release of {name} for certain, but {_by_errors(fit, likelier, release)}, suggest "
            f"{likelier.upper()}: say which it is with --release."
        )
    return (
        f"Nothing tells the release of these rows, so {release.upper()} is assumed; "
        "on the command line, --release overrules that."
    )


def doubt_about_units(choice: Choice, release: str | None) -> str:
    """Return a note if the errors are far from those of ordinary stars, or else ""."""
    ratios = choice.fit.ratios
    ratio = ratios.get(release or "dr2") or next(iter(ratios.values()), 1.0)
    columns = [error.column for error in choice.errors]
    # A list of binaries has large errors too, so large ones are trusted if they bear the archive's own names.
    if ratio < 1 / _UNLIKELY_RATIO:
        size = f"1/{1 / ratio:,.0f} of"
    elif ratio > _UNLIKELY_RATIO and not set(columns) <= set(ERRORS):
        size = f"{ratio:,.0f} times"
    else:
        return ""
    return (
        f"The errors in {', '.join(columns)} are typically {size} an ordinary star's: "
        "check that they are Gaia's, and in mas."
    )


def _evidence(choice: Choice, asked: Release | None, accept: str) -> Sign | None:
    """The sign from names and metadata, unless it leaves room for doubt and the errors clearly say otherwise."""
    sign, fit = choice.sign, choice.fit
    if sign and sign.strong:
        could_be_later = sign.or_later and (asked is None or asked.name >= sign.release)
        if not could_be_later:
            return sign
    if asked and asked.forecast and (sign is None or sign.or_later):
        # Nothing here tells the last published release from a later one. `predict` is usually asked for a forecast,
        # so there the errors must favour the later one.
        if fit.better_than(asked.measured, _SUSPICION) == asked.name:
            return Sign(asked.name, _by_errors(fit, asked.name, asked.measured))
        if accept != "earlier":
            sign = None
    if sign:
        expected = sign.release
        better = fit.better_than(expected)
    elif asked:
        expected = asked.name
        better = fit.better_than(expected)
    else:  # a release has to beat all the others, and the message compares it with one of them
        better = fit.winner
        expected = "dr3" if better == "dr2" else "dr2"
    return Sign(better, _by_errors(fit, better, expected)) if better else sign


def _by_errors(fit: ReleaseFit, better: str, worse: str) -> str:
    return (
        f"the published errors, which are {fit.ratios[better]:.2f} times those predicted for {better.upper()} "
        f"and {fit.ratios[worse]:.2f} times those for {worse.upper()}"
    )
