"""Gauss–Legendre rules on panels that lie end to end, and the polynomials through their nodes."""

from dataclasses import dataclass
from functools import cache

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


@dataclass(frozen=True)
class Piecewise:
    """A function per row: a polynomial in each panel. Arguments have a line per row."""

    edges: Floats
    coefficients: Floats

    @classmethod
    def through(cls, edges: Floats, values: Floats) -> "Piecewise":
        """The functions with these `values` at the nodes of `panel_rule`."""
        count = values.shape[1] // (len(edges) - 1)
        by_panel = values.reshape(len(values), len(edges) - 1, count)
        return cls(edges, by_panel @ _to_coefficients(count))

    def __call__(self, x: Floats, rows: Indices | None = None) -> Floats:
        """The value at `x`. With `rows`, x is flat and each entry belongs to the row named there."""
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.edges) - 2)
        own = self.coefficients[np.arange(len(x))[:, None] if rows is None else rows, panel]
        place = 2 * (x - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        return np.asarray(legendre.legval(place, np.moveaxis(own, -1, 0), tensor=False))

    def integral_above(self) -> "Piecewise":
        """The integral from x to the last edge."""
        widths = np.diff(self.edges)
        own = widths * self.coefficients[..., 0]
        one_each = -legendre.legint(np.eye(self.coefficients.shape[-1]), lbnd=1, axis=1)
        within = (self.coefficients @ one_each) * widths[:, None] / 2
        within[:, :-1, 0] += np.cumsum(own[:, :0:-1], axis=1)[:, ::-1]
        return Piecewise(self.edges, within)


@cache
def _to_coefficients(count: int) -> Floats:
    nodes, _ = gauss_legendre(count)
    return np.asarray(np.linalg.inv(legendre.legvander(2 * nodes - 1, count - 1)).T, dtype=np.float64)
