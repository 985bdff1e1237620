"""Spring in continuous time: minimise on a fine grid, then lay a spline through the grid."""

from typing import NamedTuple

import numpy as np

from .._engine.checks import Array, Indices
from .._engine.threads import Flag
from .._series.scans import unflip
from ..interpolation import step
from .newton import make_chain, minimise
from .spline import cubic_rows, sample_cubics, spline_velocities

_LONGEST_ARC = 0.2718  # radians to a piece; no round number, so that round keys never sit on a threshold
_NEGLIGIBLE_ARC = 0.05  # radians; a spline with no longer segment is the minimiser to 1e-4
_WILD_ARC = 2000.0  # radians; from a spline that spins further between two keys, descent can take minutes
_MOST_NODES = 1 << 22


class Refined(NamedTuple):
    """One track: how many equal pieces each segment has, and the rows of `pieces.cubic` for all of them."""

    counts: Indices
    rows: Array
    converged: bool


def refine(spline: Array, q: Array, spans: Array, given: Array, closed: bool, stop: Flag) -> Refined:
    """`spline` (K − 1, 13) is the start; `given` (K, 3) are the held body velocities, NaN where free."""
    a, b, c = spline[:, 4:7], spline[:, 7:10], spline[:, 10:13]
    arcs = np.max([np.linalg.norm(a + u * (2 * b + 3 * u * c), axis=1) for u in (0.0, 0.5, 1.0)], axis=0)
    if not _NEGLIGIBLE_ARC < arcs.max() < _WILD_ARC:
        return Refined(np.ones(len(spans), np.int64), spline, bool(arcs.max() < _WILD_ARC))
    fewest = 64 if len(spans) <= 1000 else 16  # 16 pieces leave 0.03% of excess energy, 64 next to none
    wanted = 2 ** np.ceil(np.log2(np.maximum(arcs / _LONGEST_ARC, fewest)))
    if wanted.sum() > _MOST_NODES:
        raise ValueError(
            f"Spring would need {wanted.sum():.3g} frames for these keys, more than {_MOST_NODES}: use Spline"
        )
    counts = wanted.astype(np.int64)
    key_nodes = np.concatenate([[0], np.cumsum(counts)])
    segments = np.repeat(np.arange(len(spans)), counts)
    u = (np.arange(key_nodes[-1]) - key_nodes[segments]) / counts[segments]
    nodes = np.concatenate([sample_cubics(spline, segments, u), q[-1:]])
    nodes[key_nodes] = q
    fine_spans = (spans / counts)[segments]
    held = np.full((len(nodes), 3), np.nan)
    held[key_nodes] = given

    converged = _minimise_nodes(nodes, key_nodes, fine_spans, held, closed, stop)
    nodes = unflip(nodes)
    steps = step(nodes[:-1], nodes[1:])
    velocities = spline_velocities(steps[:, None], fine_spans, held[:, None], closed)[:, 0]
    return Refined(counts, cubic_rows(nodes, steps, fine_spans, velocities), converged)


def _minimise_nodes(nodes: Array, key_nodes: Indices, spans: Array, held: Array, closed: bool, stop: Flag) -> bool:
    """A key with a given velocity is doubled, and the link between the twins holds that slope."""
    count, unit = len(nodes) - closed, spans.mean()
    twins = np.flatnonzero(~np.isnan(held[:count, 0]))
    origin = np.insert(np.arange(count), twins, twins)
    slopes = np.insert(np.zeros((len(spans), 3)), twins, 0.5 * unit * held[twins], axis=0)
    chain = make_chain(np.insert(spans / unit, twins, 0.0), np.isin(origin, key_nodes), held_slopes=slopes)
    outcome = minimise(chain, nodes[origin], stop)
    nodes[origin] = outcome.frames
    return outcome.converged
