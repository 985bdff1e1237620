"""The filters speak of arrays and indices. Whoever edits a clip knows tracks, lines and flags."""

import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ..repairs import warn

Place = Callable[[int, int], str]  # of a row and a track

_TRACK = re.compile(r" (in|on) track \[?(\d+)\]?")
_RECORDING = threading.RLock()  # two records of warnings that overlap would never be undone


def with_flags(message: str) -> str:
    return re.sub(r"\b(closed|robust)=True", r"--\1 (\1=)", message)


def _reworded(message: str, names: Sequence[str], place: Place) -> str:
    message = with_flags(message)
    found = _TRACK.search(message)
    if not found:
        return message
    member = int(found[2])
    track = f"track {names[member]!r}"
    message = _TRACK.sub(" on q" if found[1] == "on" else "", message)
    rows = re.search(r"rows? (\d+)(?: and (\d+))?", message)
    if rows:
        message = message.replace(rows[0], " and ".join(place(int(row), member) for row in rows.groups() if row))
    return re.sub(r"\bq\b", lambda _: track, message, count=1)


@contextmanager
def in_words_of_clip(names: Sequence[str], place: Place) -> Iterator[None]:
    """For the errors and the doubts of a filter that is given the tracks `names`, as (K, J, 4)."""
    try:
        with _RECORDING, warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except ValueError as error:
        raise ValueError(_reworded(str(error), names, place)) from None
    for each in caught:
        if str(each.message).startswith("smooth "):
            warn(_reworded(str(each.message), names, place))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
