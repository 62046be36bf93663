"""A smooth function of a few variables, as a Chebyshev polynomial on each unit cube that rows fall in.

A tile is computed when the first row needs it, so a few rows pay for a few tiles. The tiles are fixed and
each row is evaluated by itself, so no answer depends on the other rows or on earlier calls.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from lastpassage.model.rows import Floats, Mask

_KEPT_TILES = 1024


class Tiles:
    """`exact` takes the points along each axis (an even number), and gives its results on their grid."""

    def __init__(self, exact: Callable[..., Floats], nodes: Sequence[int], results: int) -> None:
        self._exact, self._nodes, self._results = exact, nodes, results
        self._tile = lru_cache(_KEPT_TILES)(self._coefficients)

    def __call__(self, coordinates: Sequence[Floats], smooth: Mask) -> Floats:
        """A line of results per row. Rows that are not `smooth` are computed exactly, one by one."""
        points = np.column_stack(coordinates)
        results = np.empty((len(points), self._results))
        for row in np.flatnonzero(~smooth):
            results[row] = self._exact(*points[row, :, None]).ravel()

        # Tiles that differ only along the last axes come in turn, since `exact` may share work between them.
        corners = np.floor(points)
        order = np.flatnonzero(smooth)[np.lexsort(corners[smooth].T[::-1])]
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(corners[order], axis=0).any(axis=1))):
            if rows.size:
                corner = corners[rows[0]]
                results[rows] = self._evaluate(self._tile(*corner.tolist()), 2 * (points[rows] - corner) - 1)
        return results

    def _coefficients(self, *corner: float) -> Floats:
        nodes = [chebyshev.chebpts1(count) for count in self._nodes]
        values = self._exact(*(start + (x + 1) / 2 for start, x in zip(corner, nodes, strict=True)))
        for x in nodes:
            values = np.tensordot(values, np.linalg.inv(chebyshev.chebvander(x, len(x) - 1)), (0, 1))
        return np.ascontiguousarray(np.moveaxis(values, 0, -1))

    def _evaluate(self, coefficients: Floats, places: Floats) -> Floats:
        terms = chebyshev.chebvander(places, max(self._nodes) - 1)
        values = coefficients[None]
        # Two axes at a time, which keeps what lies between the steps small.
        for axis in range(0, len(self._nodes), 2):
            first, second = (terms[:, one, : self._nodes[one]] for one in (axis, axis + 1))
            both = np.einsum("ri,rj->rij", first, second, order="C").reshape(len(terms), 1, -1)
            # A product per row: for one over all rows, BLAS would start threads and round by the row's place.
            values = both @ values.reshape(len(values), both.shape[2], -1)
        return values[:, 0]
