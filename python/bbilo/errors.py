"""The exceptions. Each carries the program's own message."""
from pathlib import Path


class Error(Exception):
    """The program could not be found, or could not finish."""


class InputError(Error, ValueError):
    """A spec, a file or an argument is wrong. The message gives the place, the cause and the way out."""


class SolverError(Error):
    """The input is well formed, but the solver could not go on."""


class TimeLimit(Error):
    """A run reached `max_seconds`. If it had begun, `bbilo.open(error.folder).resume()` continues it."""

    folder: Path | None = None
