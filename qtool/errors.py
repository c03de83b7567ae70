"""The errors and the warning that qtool raises on purpose."""

import difflib
from collections.abc import Iterable

STRICT_STATUS = 3  # with --strict, of a result that is unchanged or doubtful


class QtoolError(Exception):
    """A problem that the user can mend. The message names the cause and the cure."""

    exit_status = 1


class DataError(QtoolError, ValueError):
    """The content of a file or array cannot be used."""


class UsageError(QtoolError, ValueError):
    """An option is wrong, or does not fit the data."""

    exit_status = 2


class ClusterError(DataError):
    """The cluster failed, and not the job; so what was written is kept, to be resumed."""


class QtoolWarning(UserWarning):
    """The work went on, but its result deserves a look."""


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word most like `word`.

    >>> nearest_hint("gain_limt", ["gain_limit", "mode"])
    "Did you mean 'gain_limit'?"
    """
    nearest = difflib.get_close_matches(word[:80], list(known), n=1, cutoff=0)
    return f"Did you mean {nearest[0]!r}?" if nearest else ""
