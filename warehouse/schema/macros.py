"""Macros in plain SQL, stored in the file so that they work in any DuckDB client.

None names a table or another macro: a client that attaches the file would look for those in its own database.
They agree with `lastpassage.model` to 1e-10.
"""

from collections.abc import Callable
from typing import NamedTuple


class Macro(NamedTuple):
    name: str
    parameters: str
    description: str
    body: str


class _Law(NamedTuple):
    """SQL for the parts of one loss distribution.

    Recovery is best · exp(−σD). With m = −drift and k = √(m² + 2η), the depth D below the barrier is
    the sum of two exponentials with rates k − m and k + m.
    """

    sigma: str
    drift: str
    alpha: str
    long_term_share: str
    jump_rate: str

    @property
    def best(self) -> str:
        return f"((1 - {self.long_term_share} / 2) * {self.alpha})"

    @property
    def k(self) -> str:
        return f"sqrt(pow({self.drift}, 2) + 2 * {self.jump_rate})"

    @property
    def slow(self) -> str:
        """k − m, without the cancellation."""
        return f"(2 * {self.jump_rate} / ({self.k} - {self.drift}))"

    def depth(self, recovery: str) -> str:
        return f"(ln(greatest({self.best} / greatest({recovery}, 1e-300), 1)) / {self.sigma})"

    def ramp(self, depth: str) -> str:
        """(1 − exp(−2mD)) / 2m. SQL has no expm1, so a small exponent gets its series."""
        z = f"(-2 * {self.drift} * {depth})"
        return f"""CASE WHEN {z} < 1e-4 THEN {depth} * exp(-{z} / 2 + pow({z}, 2) / 24)
            ELSE (1 - exp(-{z})) / (-2 * {self.drift}) END"""

    def tail(self, depth: str, rate: str) -> str:
        return f"(exp(-{rate} * {depth}) * (1 + {rate} * {self.ramp(depth)}))"

    def where_defined(self, arguments: str, cases: str) -> str:
        """NULL for a row without a result and for parameters outside the model."""
        return f"""CASE WHEN isfinite({" + ".join(self)}) AND {self.sigma} > 0 AND {self.drift} < 0
            AND {self.alpha} > 0 AND {self.long_term_share} BETWEEN 0 AND 1 AND {self.jump_rate} > 0
            AND {arguments} THEN {cases} END"""


_X, _LO, _HI = (f"CAST({name} AS DOUBLE)" for name in ("x", "lo", "hi"))


def _pdf(law: _Law) -> str:
    depth = law.depth(f"1 - {_X}")
    density = f"2 * {law.jump_rate} * exp(-{law.slow} * {depth}) * {law.ramp(depth)} / {law.sigma}"
    return law.where_defined(f"NOT isnan({_X})", f"CASE WHEN {_X} < 1 THEN {density} / (1 - {_X}) ELSE 0 END")


def _cdf(law: _Law) -> str:
    beyond = law.tail(law.depth(f"1 - {_X}"), law.slow)
    return law.where_defined(
        f"NOT isnan({_X})", f"CASE WHEN {_X} < 1 THEN greatest(1 - {beyond}, 0) ELSE 1 END"
    )


def _slice(law: _Law) -> str:
    eta, sigma = law.jump_rate, law.sigma
    mean_recovery = f"{law.best} * {eta} / ({eta} + {sigma} * ({law.k} + {sigma} / 2))"

    def put(strike: str) -> str:
        """E[max(strike − recovery, 0)]."""
        depth = law.depth(strike)
        paid, given_up = law.tail(depth, law.slow), law.tail(depth, f"({law.slow} + {sigma})")
        return f"({strike} * {paid} - {mean_recovery} * {given_up})"

    loss = f"({put(_HI)} - {put(_LO)}) / ({_HI} - {_LO})"
    return law.where_defined(f"0 <= {_LO} AND {_LO} < {_HI} AND {_HI} <= 1", f"least(greatest({loss}, 0), 1)")


_GIVEN = _Law(*(f"CAST({name} AS DOUBLE)" for name in _Law._fields))
_OF_ROW = _Law(*(f"CAST(struct_extract(result_row, '{name}') AS DOUBLE)" for name in _Law._fields))


def _both_forms(name: str, arguments: str, description: str, body: Callable[[_Law], str]) -> list[Macro]:
    return [
        Macro(name, f"{arguments}, {', '.join(_Law._fields)}", description, body(_GIVEN)),
        Macro(
            f"{name}_of",
            f"result_row, {arguments}",
            f"`{name}` of a whole row, which is named by its view or that view's alias.",
            body(_OF_ROW),
        ),
    ]


MACROS = (
    *_both_forms("lgd_pdf", "x", "Density of the paper's loss on total debt at x.", _pdf),
    *_both_forms("lgd_cdf", "x", "Probability that the paper's loss on total debt is at most x.", _cdf),
    *_both_forms(
        "slice_lgd",
        "lo, hi",
        "The paper's expected LGD of the debt from fraction lo to hi, most senior first.",
        _slice,
    ),
)
