"""Columns whose names run through x, y, z or through three numbers, as those of positions and of angles do."""

import re
from collections import defaultdict
from typing import NamedTuple

from .groups import labels_above, owner_above
from .names import ELEMENT_MARK, lettered_groups, without_unit, words
from .sheet import Sheet

_NUMBERED = re.compile(rf"(.*?)(?:\[(\d+)\]{ELEMENT_MARK}?|\((\d+)\)|(\d+))")


class Triple(NamedTuple):
    name: str  # what the three names share, with the labels above them
    columns: tuple[int, ...]
    is_lettered: bool

    @property
    def words(self) -> set[str]:
        return set(words(self.name))


def _lettered(sheet: Sheet, row: int, names: list[str]) -> list[Triple]:
    above = labels_above(sheet, row)
    triples = []
    for stem, letters in lettered_groups(names, "xyz").items():
        if len({len(columns) for columns in letters.values()}) == 1:
            for columns in zip(letters["x"], letters["y"], letters["z"], strict=True):
                labels = above[columns[0]]
                owner = owner_above(sheet, row, labels)
                parts = [owner, *labels[-1:]] if owner else labels[-2:]
                triples.append(Triple(" ".join([*parts, stem.replace("\0", " ")]).strip(" _.:/"), columns, True))
    return triples


def _numbered(names: list[str]) -> list[Triple]:
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for k, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name[:200]) or _NUMBERED.fullmatch(without_unit(name)):
            found[match[1]][int(match[2] or match[3] or match[4])] = k
    return [
        Triple(stem.strip(" _.:/"), tuple(columns[i] for i in sorted(columns)), False)
        for stem, columns in found.items()
        if sorted(columns) in ([0, 1, 2], [1, 2, 3])
    ]


def find_triples(sheet: Sheet, taken: set[int]) -> list[Triple]:
    """From the lowest row of the header that has any, in the order of their columns."""
    for row in reversed(range(len(sheet.header))):
        names = ["" if k in taken else name for k, name in enumerate(sheet.header[row])]
        if triples := _lettered(sheet, row, names) + _numbered(names):
            return sorted(triples, key=lambda triple: min(triple.columns))
    return []
