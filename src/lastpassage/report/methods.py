"""The two methods as a reader meets them: their labels, their columns, and which is for what."""

from typing import NamedTuple

from lastpassage.vocabulary import Curve, Method


class ShownMethod(NamedTuple):
    key: Method
    label: str
    mean: str
    # Begins the names of its percentiles and of its LGDs by seniority.
    prefix: str
    curve: Curve
    # The model settings that its mean does not depend on.
    indifferent_to: tuple[str, ...]


METHODS = PAPER, MIXTURE = (
    ShownMethod(Method.PAPER, "Paper's method", "expected_lgd", "", Curve.LGD, ("coupling", "dispersion")),
    ShownMethod(
        Method.MIXTURE,
        "Mixture (ours)",
        "mixture_lgd",
        "mixture_",
        Curve.MIXTURE_LGD,
        ("coupling", "jump_rate"),
    ),
)

WHICH_FOR_WHAT = (
    "Use the mixture to follow LGD over time: it is steadier, which does not make it more accurate. The "
    "paper's figure is the published method's, and swings with six months' drift. For a PD, use the market's."
)
