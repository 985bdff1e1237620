"""A track's new rotations and positions, as values for the columns that the old ones came from."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..._engine.checks import Array
from ..._series.scans import unflip
from ..arrow import Mask
from ..numbers import fixed
from ..retiming import Retiming
from ..track import Track, has_rotation
from .carrier import Carrier, differs
from .cells import Parsed
from .groups import Group
from .sheet import Fresh

_BLOCK_ROWS = 16_384  # which stay in cache
_SAME_ROTATION = 1e-14  # between unit quaternions that have been through another form


def _are_turned(group: Group, old: Array, new: Array) -> Mask:
    changed = np.logical_or.reduce(differs(new, old).T.copy())
    if group.form == "quaternion":
        return changed
    apart = np.minimum(np.abs(new - old).max(axis=1), np.abs(new + old).max(axis=1))
    return changed & ~(apart <= _SAME_ROTATION)


def fresh_rotations(
    group: Group, old: Track, new: Track, retiming: Retiming, stored_values: Callable[[Sequence[int]], Array]
) -> dict[int, Fresh]:
    changed = np.empty(len(new.keys), bool)
    for start in range(0, len(changed), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        changed[block] = _are_turned(group, old.keys.take(retiming.rows[block], axis=0), new.keys[block])
    if not changed.any():
        return {}
    values = new.keys
    if group.form != "quaternion":
        stored = stored_values(group.columns)
        values = group.values(new.keys, stored[retiming.rows], stored)
    return {k: Fresh(column, fixed, changed) for k, column in zip(group.columns, values.T, strict=True)}


def given_positions(track: Track | None) -> Array | None:
    """Not those that a program left behind when it changed the number of keys."""
    if track is None or track.positions is None or len(track.positions) != len(track.times):
        return None
    return track.positions


def fresh_positions(group: Group, old: Track, new: Track | None, carrier: Carrier) -> dict[int, Fresh]:
    """Those that were left as they were read follow on straight lines."""
    if old.positions is None:
        return {}
    given = given_positions(new)
    if given is not None and np.array_equal(given, old.positions, equal_nan=True):
        given = None
    has_key = has_rotation(new.keys) if new else carrier.has_key
    carrier = replace(carrier, lost=~has_rotation(old.keys), has_key=has_key)
    fresh = {}
    for axis, k in enumerate(group.positions):
        stored = old.positions[:, axis]
        needs_carrying = given is None or np.isnan(given[:, axis]).any()
        carried = carrier.linear(Parsed(stored)) if needs_carrying and not carrier.only_copies else None
        if given is not None:
            before = stored[carrier.retiming.rows]
            values = given[:, axis]
            if carried is not None:
                values = np.where(np.isnan(values) & np.isnan(before), carried.with_gaps(), values)
            fresh[k] = Fresh(values, changed=differs(values, before))
        elif carried is not None:
            fresh[k] = carried
    return fresh


def fresh_derivatives(group: Group, old: Track, new: Track, retiming: Retiming, rates: Array) -> dict[int, Fresh]:
    """dq/dt changes its sign wherever q does."""
    smooth = unflip(old.keys)
    signs = np.where(np.sum(smooth * old.keys, axis=1) < 0, -1, 1)
    new_signs = np.where(np.sum(smooth[retiming.rows] * new.keys, axis=1) < 0, -1, 1)
    fresh = {}
    for k, rate in zip(group.derivatives, rates.T, strict=True):
        values = new_signs * retiming.interpolate(signs * rate)
        fresh[k] = Fresh(values, changed=differs(values, rate[retiming.rows]))
    return fresh
