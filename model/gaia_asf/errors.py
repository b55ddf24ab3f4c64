"""What the package raises and warns."""


class InputError(ValueError):
    """A mistake in what the caller gave. The message names the cause and the way out."""


class ASFWarning(UserWarning):
    """A result was computed, but should not be trusted as far as usual."""


def quoted(value: object, limit: int = 60) -> str:
    """A caller's text for a message: on one line, and cut short."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")
