"""Find the columns of a table that hold quaternions."""

from collections.abc import Sequence

import numpy as np

from ..repairs import warn
from .groups import Group, labels_above, norms_of, owner_above
from .hints import Hints
from .names import lettered_groups, numbered_groups, says_quaternion, track_name
from .sheet import Sheet

ASK_ORDER = "pass --order wxyz or --order xyzw (order=)"


def ordered(columns: Sequence[int], order: str) -> tuple[int, ...]:
    return tuple(columns[order.index(letter)] for letter in "wxyz")


def wild_norms(sheet: Sheet, group: Group) -> str | None:
    """Their range, if they are far from 1 and vary. Quaternions that are scaled to whole numbers have one norm."""
    values = group.sample(sheet)
    if values is None or not len(values):
        return None
    norms = norms_of(values)
    low, middle, high = np.quantile(norms, [0.1, 0.5, 0.9], method="nearest")
    is_wild = np.median(np.abs(norms - 1)) > 0.2 and high - low > 0.1 * middle
    return f"their norms range from {norms.min():.3g} to {norms.max():.3g}" if is_wild else None


def _lettered(
    sheet: Sheet, row: int, above: list[tuple[str, ...]], stem: str, letters: dict[str, list[int]]
) -> list[Group]:
    if all(len(columns) == 1 for columns in letters.values()):
        columns = tuple(letters[letter][0] for letter in "wxyz")
        return [Group(owner_above(sheet, row, above[columns[0]]) or track_name(stem), columns)]
    # X, Y and Z also head positions: take those beside each W.
    letter_at = {k: letter for letter, columns in letters.items() for k in columns}
    groups: list[Group] = []
    for w in letters["w"]:
        runs = [{letter_at.get(k): k for k in range(start, start + 4)} for start in (w - 3, w)]
        options = [tuple(run[letter] for letter in "wxyz") for run in runs if set(run) == set("wxyz")]
        if len(options) > 1:
            options = [o for o in options if len({above[k][-1:] for k in o}) == 1] or options
        if len(options) > 1:
            options = [o for o in options if Group("", o).is_plausible(sheet)]
        if len(options) != 1:
            raise ValueError(f"cannot tell which X, Y and Z go with the W in column {w}: pass --columns (columns=)")
        label = owner_above(sheet, row, above[w]) or " ".join(above[w][-2:]).strip()
        groups.append(Group(label or f"{track_name(stem)} {len(groups)}", options[0]))
    return groups


def _numbered(sheet: Sheet, names: list[str], taken: set[int], order: str | None) -> list[Group]:
    groups = []
    for stem, found in numbered_groups(names).items():
        columns = tuple(found[i] for i in sorted(found))
        if taken.isdisjoint(columns) and Group("", columns).is_plausible(sheet):
            if order is None and 0 not in found:
                raise ValueError(f"cannot tell which of {names[found[1]]} to {names[found[4]]} is w: {ASK_ORDER}")
            groups.append(Group(track_name(stem), ordered(columns, order or "wxyz")))
    return groups


def named_quaternions(sheet: Sheet, hints: Hints) -> list[Group]:
    for row in reversed(range(len(sheet.header))):
        names = sheet.header[row]
        above = labels_above(sheet, row)
        lettered = [
            group
            for stem, letters in lettered_groups(names).items()
            for group in _lettered(sheet, row, above, stem, letters)
            if says_quaternion(stem) or group.is_plausible(sheet)
        ]
        numbered = _numbered(sheet, names, {k for group in lettered for k in group.columns}, hints.order)
        if lettered and not numbered:
            hints.ignore("order", because="columns named w, x, y and z are read by those names")
        if lettered or numbered:
            return sorted(lettered + numbered, key=lambda group: min(group.columns))
    return []


def chosen_quaternions(sheet: Sheet, columns: Sequence[int], order: str | None) -> list[Group]:
    groups = []
    for start in range(0, len(columns), 4):
        four = list(columns[start : start + 4])
        names = [sheet.name(k) for k in four]
        stem, letters = next(iter(lettered_groups(names).items()), ("", {}))
        wild = wild_norms(sheet, Group("", tuple(four)))
        if wild and not says_quaternion(stem):
            raise ValueError(
                f"the columns {four} are not a quaternion, as {wild}: for angles, pass --euler or --rotvec"
            )
        if order is None and not letters:
            raise ValueError(f"cannot tell which of the columns {four} is w: {ASK_ORDER}")
        by_letter = ordered(four, order) if order else tuple(four[letters[letter][0]] for letter in "wxyz")
        groups.append(Group(track_name(stem) + f" {start // 4}" * (len(columns) > 4), by_letter))
    return groups


def doubt_values(sheet: Sheet, group: Group) -> None:
    """For columns that were taken by their names or their number alone."""
    if group.form == "quaternion" and (wild := wild_norms(sheet, group)):
        warn(f"the columns of track {group.name!r} are named as a quaternion but may not be one: {wild}")
    if group.form == "matrix" and not group.is_plausible(sheet):
        warn(f"the matrices of track {group.name!r} are far from rotations: the nearest rotations are taken")
