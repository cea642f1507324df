"""Errors that a user can act on. Each message names the file, the cause and the way out."""

UNREADABLE = "cannot be read"
"""In the cause of each failure of the system to read a file. That may pass, so no later run takes it for granted."""


class AutosegError(Exception):
    """The work cannot go on. The command prints the message and exits with status 1.

    >>> try:
    ...     aligner.align(samples[:800], rate, text)
    ... except AutosegError as error:
    ...     print("too short" in str(error))
    True
    """


class InputError(AutosegError):
    """A file that the user brought cannot be used."""


class UsageError(AutosegError):
    """The options or settings are wrong. The command exits with status 2."""


class EngineError(AutosegError):
    """Training or alignment failed."""
