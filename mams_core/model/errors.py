"""The errors that this package raises on purpose. Their messages are written for the user."""


class MamsError(Exception):
    """Base of every error whose message can be shown as it is."""


class InputError(MamsError, ValueError):
    """A value, file or link is not allowed. `field` names the input at fault, if one is."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class NoDesignError(MamsError):
    """The inputs are valid, but no design meets them."""


class InputWarning(UserWarning):
    """An input is allowed, but is probably not what was meant."""
