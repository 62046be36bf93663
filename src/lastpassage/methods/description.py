"""What every method must say of itself.

`show` reads these descriptions and starts in under a second. So a method imports its maths, which needs
SciPy, inside the functions that compute.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.inputs.arrays import Array, Columns
from lastpassage.methods.claims import SLICED, Claim, claim_of, sliced_as
from lastpassage.output.document import Chart, Note, Section
from lastpassage.output.wording import is_known
from lastpassage.vocabulary import Curve, Flag, Method, Seniority, Status

Row = Mapping[str, Any]
PdChoice = Literal["market", "model"]


class Cause(NamedTuple):
    """What moves an LGD: the stored column that it acts through, its head in `diff`, and its name."""

    column: str
    head: str
    words: str
    rare: bool = False


SIGMA = Cause("sigma", "σ", "volatility")
LEVERAGE = Cause("asset_to_debt", "Leverage", "leverage")
DEBT_MIX = Cause("long_term_share", "Mix", "debt mix")


RUN_AGAIN = "Run `lastpassage refresh` or `run` again."
FORECAST_SETTINGS = ("base_recovery", "credibility", "concentration")


class Terms(NamedTuple):
    """A method's columns of `term_structures`."""

    pd: str
    spread_bp: str
    lgd: str


class LgdMethod(ABC):
    # What it is called and what it is for. `title` stands in a sentence, and `label` heads a column.
    # `use` is the question that it answers, in a few words.
    name: Method
    title: str
    label: str
    about: str
    use: str
    purpose: str
    # When the default comes that its mean is for, and what of the quote it reproduces.
    timing: str
    matches: str = ""

    # Its stored columns. `prefix` begins the names of its percentiles and of its LGDs by seniority.
    prefix: str
    mean: str
    parameters: tuple[str, ...]
    # The classes of debt that have a column. Unless it `slices_debt`, today's shares of them play no part.
    classes: tuple[Seniority, ...] = SLICED
    slices_debt = True
    # The ends of an interval for the mean, and the column of a word that qualifies the mean.
    interval: tuple[str, ...] = ()
    qualifier: str | None = None
    curve: Curve
    terms: Terms | None = None
    curve_error: str | None = None
    # Those that `diff` gives of each side, and that `what-if` gives. `figures` labels some of them.
    compared: tuple[str, ...]
    outputs: tuple[str, ...]
    figures: Mapping[str, tuple[str, str]]

    # The statuses under which it can have an LGD, and the flag of a row that still has none.
    statuses: tuple[Status, ...] = (Status.OK,)
    blank_flag: Flag | None = None
    # A setting that came with it, so that older runs lack it, and one that `fitted` estimates.
    own_setting: str | None = None
    fitted_setting: str | None = None
    # The model settings that its mean does not depend on.
    indifferent_to: tuple[str, ...] = ()
    # The causes that `implied_lgd` is a function of. `rate_acts_through` names any that hide the rate.
    causes: Mapping[str, Cause]
    rate_acts_through: str = ""
    # Whose PD `holdings` puts with its loss unless told otherwise, and whether it has one of its own.
    has_pd = True
    usual_pd: PdChoice = "market"

    # Words for a loss beyond its density's grid, and for a PD far from the market's if that is to be marked.
    beyond_grid: str = ""
    far_from_market: str = ""
    # Its lines in a chart. No meaning rests on the colour alone.
    colour: str
    dash: str = "solid"
    symbol: str = "circle"

    @abstractmethod
    def model(self, row: Row) -> Any:
        """A stored row as an object of the library."""

    @abstractmethod
    def expected_lgd(self, row: Row, claim: Claim, horizon: float | None = None, rate: float = 0.0) -> float:
        """A claim's mean loss, given default by `horizon` or else at its `timing`, discounted at `rate`."""

    @abstractmethod
    def distributions(self, rows: Sequence[Row], claims: Sequence[Claim]) -> Array:
        """For each row's claim, a line of the loss's mean and its 5th and 95th percentiles."""

    @abstractmethod
    def implied_lgd(self, rows: Columns) -> Array:
        """The mean as the steps find it from the columns of `causes`; NaN where there is none."""

    def claim(self, seniority: Seniority | None, row: Row, is_bond: bool = False) -> Claim:
        """What a line of a user's file has a claim on. `is_bond` says that it is plainly a bond."""
        return claim_of(seniority, row)

    def base_recovery(self, row: Row, claim: Claim) -> float | None:
        """The mean recovery of the claim's class that it starts from, if it does."""
        return None

    def fitted(
        self, rows: Sequence[Row], claims: Sequence[Claim], recoveries: Array
    ) -> Callable[[Array], Array]:
        """Gives the `fitted_setting` that suits these recoveries, for each line of weights on them."""
        raise NotImplementedError

    def pd(self, row: Row, horizon: float) -> float:
        return float(self.model(row).default_time.cdf(horizon))

    def spreads(self, rows: Sequence[Row]) -> Array:
        """With `terms`: a line per row of its par spreads at `HORIZON_YEARS`."""
        raise NotImplementedError

    def rate_effect(self, before: Columns, after: Columns) -> Array:
        """With `rate_acts_through`: the part of a change in the mean that comes from the interest rate."""
        raise NotImplementedError

    def cautions(self, row: Row) -> list[Note]:
        """What to know before reading its figure."""
        return []

    def details(self, row: Row) -> list[Section]:
        """Its estimates, as far as the row has them."""
        return []

    def charts(self, row: Row, atoms: Mapping[Curve, float]) -> list[Chart]:
        """Any of its own. `atoms` has the probability that each density leaves out."""
        return []

    def has_lgd(self, row: Row) -> bool:
        return row["status"] in self.statuses and is_known(row[self.mean])

    def is_newer_than(self, row: Row) -> bool:
        return bool(self.own_setting and row["status"] == Status.OK and not is_known(row[self.own_setting]))

    def why_none(self, row: Row) -> tuple[str, str] | None:
        """A word and a sentence, if the row lacks what its model needs."""
        status = row.get("status", Status.OK)
        if status in self.statuses and all(is_known(row[name]) for name in self.parameters):
            return None
        if status == Status.OK and self.own_setting and not is_known(row[self.own_setting]):
            return f"no_{self.name}", f"The result is older than {self.title}. {RUN_AGAIN}"
        if status == Status.OK and self.blank_flag:
            return self.blank_flag, f"{self.blank_flag.meaning} Check the CDS quote."
        return status, row.get("message") or ""

    def column(self, name: str) -> str:
        """Such as `lgd_p05`, or `secured_lgd`."""
        return self.prefix + name

    def class_column(self, seniority: Seniority) -> str:
        return self.column(f"{seniority if seniority in self.classes else sliced_as(seniority)}_lgd")


def columns_of(rows: Sequence[Row], *names: str) -> dict[str, Any]:
    return {name: np.array([row[name] for row in rows], dtype=float) for name in names}


def by_setting(rows: Sequence[Row], setting: str, formula: Callable[[Any, list[int]], Array]) -> Array:
    """A line per row, from a formula that takes one value of a setting and the places of its rows."""
    groups = {
        value: [at for at, row in enumerate(rows) if row[setting] == value]
        for value in {row[setting] for row in rows}
    }
    lines: dict[int, Array] = {}
    for value, places in groups.items():
        lines.update(zip(places, formula(value, places), strict=True))
    return np.array([lines[at] for at in range(len(rows))])


def market_name(row: Row) -> str:
    return "Proxy" if Flag.PROXY_SPREAD in row["flags"] else "Market"


def whose_quote(row: Row) -> str:
    return "not the company's own" if Flag.PROXY_SPREAD in row["flags"] else ""


def is_far(pd: ArrayLike, market_pd: ArrayLike) -> Array:
    """Whether a PD is under half or over twice the market's, or over 10 points away. NaN is never far.

    >>> is_far([0.0, 0.02, 0.75, 0.00001], [0.004, 0.03, 0.6, 0.00005]).tolist()
    [True, False, True, False]
    """
    low, high = np.minimum(pd, market_pd), np.maximum(pd, market_pd)
    last_digit_shown = 1e-4
    return np.asarray((high - low > 0.10) | ((high > 2 * low) & (high - low > last_digit_shown)))
