"""The exceptions that callers are meant to catch."""


class InputError(ValueError):
    """A file, option or array cannot be used. The message names the cause and is fit to show a user."""


class CancelledError(Exception):
    """The caller asked for long work to stop."""
