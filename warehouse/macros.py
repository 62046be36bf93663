"""Macros in plain SQL, stored in the file so that they work in any DuckDB client."""

from typing import NamedTuple


class Macro(NamedTuple):
    name: str
    parameters: str
    description: str
    body: str


# With k = √(m² + 2η), the depth below the barrier at default is the sum of two exponentials with
# rates k − m and k + m. A loss x on total debt is a depth of ln((1 − w/2) α / (1 − x)) / σ.
_FAST = "(sqrt(drift::DOUBLE * drift + 2 * jump_rate) - drift)"
_SLOW = f"(2 * jump_rate / {_FAST})"
_CEILING = "((1 - long_term_share::DOUBLE / 2) * alpha)"
_DEPTH = f"(ln({_CEILING} / (1 - x::DOUBLE)) / sigma)"
_MIX = f"((1 - exp(2 * drift * {_DEPTH})) / (-2 * drift))"
_UNKNOWN = "x + sigma + drift + alpha + long_term_share + jump_rate IS NULL"
_PARAMETERS = "x, sigma, drift, alpha, long_term_share, jump_rate"

MACROS = (
    Macro(
        "lgd_pdf",
        _PARAMETERS,
        "Density of the loss on total debt at x, from a result row's parameters.",
        f"""CASE WHEN {_UNKNOWN} THEN NULL WHEN x >= 1 OR 1 - x >= {_CEILING} THEN 0
        ELSE 2 * jump_rate * exp(-{_SLOW} * {_DEPTH}) * {_MIX} / (sigma * (1 - x::DOUBLE)) END""",
    ),
    Macro(
        "lgd_cdf",
        _PARAMETERS,
        "Probability that the loss on total debt is at most x, from a result row's parameters.",
        f"""CASE WHEN {_UNKNOWN} THEN NULL WHEN x >= 1 THEN 1 WHEN 1 - x >= {_CEILING} THEN 0
        ELSE 1 - exp(-{_SLOW} * {_DEPTH}) * (1 + {_SLOW} * {_MIX}) END""",
    ),
)
