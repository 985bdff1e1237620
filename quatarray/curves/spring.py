"""The curve of least angular acceleration."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import Array, Frame
from .._engine.threads import Flag, interruptible
from .._series.keys import Keys
from ..optimize.frames import warn_unless_converged
from ..optimize.refinement import Refined, refine
from ..scalar import pieces
from .cubics import CubicCurve, fit_spline
from .quadrature import integrate_acceleration
from .table import Pieces, Table


class Spring(CubicCurve):
    """The curve through the keys with the least `energy()` (Dam et al. 6.3). C²; arguments as in `Spline`.

    It is the minimum reached from `Spline`, so its energy is never above that curve's. Where `Spline`
    spins faster than 2,000 radians a segment, as large turns on times that differ a thousandfold can make it,
    descent would take too long: the track stays `Spline`, with a RuntimeWarning.
    """

    def _fit(self, keys: Keys, spans: Array, velocities: ArrayLike | None, frame: Frame | None) -> Pieces:
        given, knots = keys.body_velocities(velocities, frame, ends=True), self._clock.elapsed
        spline = fit_spline(keys, spans, given)

        def energy(track: Refined) -> float:
            table = Table(knots, Pieces(pieces.cubic, track.rows, track.counts[:, None]))
            return float(integrate_acceleration(table, knots)[0])

        def run(track: int, stop: Flag) -> Refined:
            start = spline.rows[:, track]
            return refine(start, keys.q[:, track], spans.ravel(), given[:, track], keys.closed, energy, stop)

        tracks = interruptible(run, keys.q.shape[1], brief=keys.q.size < 200)
        remedy = "it meets the keys, but its energy may be far above the least; even out its times, or use Squad"
        warn_unless_converged([track.converged for track in tracks], "Spring", remedy)
        if not tracks:
            return spline
        counts = np.stack([track.counts for track in tracks], axis=1)
        return Pieces(pieces.cubic, np.concatenate([track.rows for track in tracks]), counts)
