"""The filters speak of arrays and indices. Whoever edits a clip knows tracks, lines and flags."""

import re
from collections.abc import Callable, Sequence

Place = Callable[[int, int], str]  # of a row and a track

_TRACK = re.compile(r" (in|on) track \[?(\d+)\]?")


def with_flags(message: str) -> str:
    return re.sub(r"\b(closed|robust)=True", r"--\1 (\1=)", message)


def in_words_of_clip(message: str, names: Sequence[str], place: Place) -> str:
    """An error or a doubt of a filter that was given the tracks `names`, as (K, J, 4)."""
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
