"""Gauss–Legendre rules on panels that lie end to end, and the polynomials through their nodes."""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from lastpassage.model.rows import Floats, Indices


@cache
def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """`count` nodes and weights in each panel between the sorted `edges`, which lie along the last axis."""
    nodes, weights = gauss_legendre(count)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], widths.shape[-2] * count)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


class Piecewise:
    """A function per row: in each panel, the polynomial through its `values` at the nodes of `panel_rule`.

    An argument `x` has a line per row. With `rows` it is flat, and each entry belongs to the row named there.
    """

    def __init__(self, edges: Floats, values: Floats) -> None:
        self._edges, self._widths = edges, np.diff(edges)
        self._count = values.shape[1] // len(self._widths)
        self._values = values.reshape(len(values), len(self._widths), self._count)

    def __call__(self, x: Floats, rows: Indices | None = None) -> Floats:
        return self._within(_to_series(self._count)[0], x, rows)[0]

    def integral_above(self, x: Floats, rows: Indices | None = None) -> Floats:
        """The integral from x to the last edge."""
        part, rows, panel = self._within(_to_series(self._count)[1], x, rows)
        total: Floats = part * self._widths[panel] + self._later_panels[rows, panel]
        return total

    @cached_property
    def _later_panels(self) -> Floats:
        own = self._widths * np.einsum("rpn,n->rp", self._values, gauss_legendre(self._count)[1])
        later = np.zeros_like(own)
        later[:, :-1] = np.cumsum(own[:, :0:-1], axis=1)[:, ::-1]
        return np.asarray(later)

    def _within(self, to_series: Floats, x: Floats, rows: Indices | None) -> tuple[Floats, Indices, Indices]:
        rows = np.arange(len(x))[:, None] if rows is None else rows
        panel = np.clip(np.searchsorted(self._edges, x) - 1, 0, len(self._widths) - 1)
        series = np.einsum("kn,...n->k...", to_series, self._values[rows, panel])
        place = 2 * (x - self._edges[panel]) / self._widths[panel] - 1
        return np.asarray(legendre.legval(place, series, tensor=False)), rows, panel


@cache
def _to_series(count: int) -> tuple[Floats, Floats]:
    """From values at the nodes to the Legendre series of their polynomial, and of its integral up to 1."""
    series = np.linalg.inv(legendre.legvander(2 * gauss_legendre(count)[0] - 1, count - 1))
    return np.asarray(series, dtype=float), np.asarray(-legendre.legint(series, lbnd=1) / 2, dtype=float)
