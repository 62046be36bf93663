"""The last-passage-time model: pure maths on arrays, with no I/O.

Time is in years. Rates are continuous. Rates, probabilities and losses are fractions. The formulas use:

    B, w        the default point, and long-term over total debt (`long_term_share`)
    Y           assets V over B, which follows d ln Y = σ (M dt + dW); Y₀ is `asset_to_debt`
    M, m        the `drift`, which must be negative, and m = −M
    α, a        the barrier, and a = ln(Y₀/α)/σ
    λ, τ, ξ     the last passage, the wait after it, and the default time λ + τ
    η           the rate of τ (`jump_rate`)
    D           the depth of ln Y below ln α at default, in units of σ
    K^B, K^D    the loss on the default point, and on total debt

The functions that take rows broadcast their arguments, and can be called from several threads. A row with
a NaN argument has NaN results. A value outside the model raises `ModelError`, unless the function says that
it marks or blanks that row. `domain.LIMITS` has the sizes that floating point allows.
"""
