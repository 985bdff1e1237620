import numpy as np
import pytest

import quatarray as qa
from quatarray.curves.quadrature import integrate_acceleration, integrate_on_grid
from quatarray.curves.table import Pieces, Table
from quatarray.scalar import pieces


@pytest.mark.parametrize("counts", [[1, 1, 1], [16, 64, 4], [16, 1, 64]])
def test_one_pass_over_a_grid_equals_halving(counts, rng):
    counts = np.array(counts)
    knots = np.array([0, 1, 1.5, 4])
    sizes = np.repeat(np.where(counts > 1, 0.05, 1.0), counts)
    rows = np.hstack([qa.random(len(sizes), rng), sizes[:, None] * rng.normal(size=(len(sizes), 9))])
    table = Table(knots, Pieces(pieces.cubic, rows, counts[:, None]))
    assert integrate_on_grid(table, knots, counts) == pytest.approx(integrate_acceleration(table, knots), rel=1e-11)
