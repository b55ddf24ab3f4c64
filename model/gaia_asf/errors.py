"""What the package raises and warns."""

import inspect
import warnings


class InputError(ValueError):
    """A mistake in what the caller gave. The message names the cause and the way out.

    Examples
    --------
    >>> from gaia_asf import ASF, InputError
    >>> try:
    ...     ASF("dr9")
    ... except InputError as error:
    ...     print(error)
    Unknown release 'dr9': choose from dr2, dr3, dr4, dr5.
    """


class ASFWarning(UserWarning):
    """A result was computed, but rests on a choice or an extrapolation that the caller should know of.

    Examples
    --------
    >>> import warnings
    >>> from gaia_asf import ASF, ASFWarning
    >>> with warnings.catch_warnings(action="ignore", category=ASFWarning):
    ...     beyond_the_trusted_range = ASF().sigma_al(20.9)
    """


class SkippedFile(ASFWarning):
    """One of several files could not be read, and the result is from the others.

    Examples
    --------
    >>> import warnings
    >>> import gaia_asf
    >>> with warnings.catch_warnings(action="error", category=gaia_asf.SkippedFile):
    ...     summary = gaia_asf.compare("stars.csv")
    """


def warn(*messages: str, category: type[Warning] = ASFWarning) -> None:
    """Issue each message that is not empty, and attribute it to the first calling line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("gaia_asf.", "contextlib")):
        frame = frame.f_back
        level += 1
    for message in filter(None, messages):
        warnings.warn(message, category, stacklevel=level)


def quoted(value: object, limit: int = 60) -> str:
    """A caller's text for a message: on one line, and cut short."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def counted(count: int, noun: str) -> str:
    """A number and its noun, as in "1 row" and "2,000 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
