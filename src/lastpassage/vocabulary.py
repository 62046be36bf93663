"""The fixed words of the product: conventions, statuses and flags, each defined once."""

from enum import StrEnum
from typing import Self

BASE_SCENARIO = "base"
SIMULATED_SOURCE = "simulated"
# What a CDS quote assumes unless it says otherwise.
DEFAULT_RECOVERY = 0.4
FLAT_LGD = 0.6
# The tenor of the quote that every method is calibrated to.
QUOTED_YEARS = 5.0

# A spread from the share price stands in only after this long without a quote, so a stopped feed shows.
UNQUOTED_DAYS = 365

# What must be said wherever a result is explained. Elsewhere a mark and `POINTER` do.
CAVEATS = (
    "By the paper's method and the mixture, LGD is the loss at the moment of default, not after a work-out.",
    "On 80 outcomes of 66 real US defaults, both did worse than a flat 60%, and their 5–95% ranges held only "
    "20 and 32.",
    "The forecast's range held 67, and its error was within noise of the flat figure's. Its settings were "
    "chosen with those data in view.",
)
POINTER = "`lastpassage show TICKER` explains a result and its limits."
OUTDATED = "Its inputs have changed since it was computed."
CONSTRAINED = (
    "A constrained result rests on the CDS quote, leverage and volatility, and not on the observed drift."
)


def how_to_redo(scenario: str) -> str:
    if scenario == BASE_SCENARIO:
        return "`lastpassage run --outdated` redoes what is outdated."
    return "An experiment is not kept up to date: run it again, with its dates and model options."


class DebtTiming(StrEnum):
    POINT_IN_TIME = "point-in-time"
    HINDSIGHT = "hindsight"


class Coupling(StrEnum):
    EXACT = "exact"
    PAPER = "paper"


class Method(StrEnum):
    """Each is described in `lastpassage.methods`."""

    PAPER = "paper"
    MIXTURE = "mixture"
    FORECAST = "forecast"


class Seniority(StrEnum):
    """From the first to be paid to the last."""

    LOAN = "loan"
    SECURED = "secured"
    SENIOR_UNSECURED = "senior_unsecured"
    SUBORDINATED = "subordinated"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


# The forecast's defaults. The base recoveries are Moody's long-run means for US companies.
ALL_DEBT = "all"
BASE_RECOVERY = {
    ALL_DEBT: 0.52,
    Seniority.LOAN: 0.70,
    Seniority.SECURED: 0.52,
    Seniority.SENIOR_UNSECURED: 0.36,
    Seniority.SUBORDINATED: 0.31,
}
CREDIBILITY = 0.25
CONCENTRATION = 2.0

# The defaults of a portfolio's loss. docs/method.md gives the evidence for each.
SECTOR_SHARE = 0.15
RECOVERY_CORRELATION = 0.10


class Explained(StrEnum):
    """A stored word, what it means to a reader, and the warehouse format that added it."""

    meaning: str
    since: int

    def __new__(cls, value: str, meaning: str = "", since: int = 1) -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.meaning, member.since = meaning, since
        return member


class Basis(Explained):
    FITTED = "fitted", "The fitted drift is admissible, so the row is exactly the paper's method."
    CONSTRAINED = (
        "constrained",
        f"The drift was moved to the nearest admissible one, and the barrier is 1. {CONSTRAINED}",
    )


class Curve(Explained):
    LGD = "lgd", "Loss given default on total debt, by the paper's method."
    LAST_PASSAGE = "last_passage", "Years until the last passage through the barrier."
    DEFAULT_TIME = "default_time", "Years until default."
    OCCUPATION_FLOOR_ZERO = "occupation_floor_zero", "Years above the barrier, with no floor."
    OCCUPATION_FLOOR_TWO_THIRDS = (
        "occupation_floor_two_thirds",
        "Years above the barrier before falling to two thirds of it.",
    )
    OCCUPATION_FLOOR_NEAR = (
        "occupation_floor_near",
        "Years above the barrier before falling 0.001 below it.",
    )
    MIXTURE_LGD = "mixture_lgd", "The mixture's loss on total debt, given default within five years.", 2
    FORECAST_LGD = "forecast_lgd", "The forecast's loss on total debt.", 3


class SpreadSource(Explained):
    """Where a row's five-year spread comes from, best first."""

    QUOTE = "quote", "the company's CDS quote"
    ASSUMED = "assumed", "an assumed spread"
    RATING = "rating", "its rating's bond spread"
    EQUITY = "equity", "its share price, debt and size"


class PdSource(Explained):
    """Where a market PD comes from, best first."""

    CURVE = (
        "curve",
        "Bootstrapped from the quoted tenors. If a five-year PD is given, it passes through that.",
    )
    MIXTURE_SHAPE = (
        "mixture_shape",
        "The five-year PD, spread over time as the mixture's is. So it is no test of the mixture.",
    )
    FLAT_HAZARD = "flat_hazard", "The five-year PD, at a constant hazard."


class Status(Explained):
    OK = "ok", "Every step succeeded."
    NO_EQUITY = "no_equity", "No recent market value of equity is known."
    SHORT_HISTORY = "short_history", "Too few closes are known for the asset fit."
    NOT_DAILY = "not_daily", "The closes are too far apart to be daily, so volatility would be overstated."
    NO_DEBT = "no_debt", "No usable debt figure is known, or the company has no debt."
    FIT_FAILED = "fit_failed", "The asset fit found no maximum inside its bounds."
    NO_RATE = "no_rate", "No recent five-year Treasury yield is known."
    NO_CDS = "no_cds", "No recent five-year CDS quote is known. The asset fit is stored."
    PD_UNREACHABLE = "pd_unreachable", "No barrier gives the market's default probability."
    ERROR = "error", "A step raised an unexpected error for this company."


class Flag(Explained):
    """A doubt that does not stop a result. No value is part of another, so `LIKE '%x%'` is exact.

    Add new ones at the end: stored fingerprints depend on the order.
    """

    SIMULATED = "simulated", "The inputs are simulated, not market data."
    STALE_DEBT = "stale_debt", "The nearest usable debt figure is more than 200 days away."
    STALE_SHARES = "stale_shares", "The nearest usable share count is more than 400 days away."
    STALE_PRICE = "stale_price", "The last close is from an earlier weekday than the as-of date."
    STALE_CDS = "stale_cds", "The CDS quote is more than one weekday older than the last close."
    STALE_RATE = "stale_rate", "The Treasury yield is more than three weekdays older than the last close."
    PRICE_JUMP = "price_jump", "Equity rose by 45% or fell by 31% in one day of the window, as at a split."
    SHARE_JUMP = "share_jump", "Two neighbouring share counts in use differ by 40% or more, as at a split."
    FLAT_PRICE = "flat_price", "Equity did not move for ten closes in a row, as in a dead series."
    GAP_IN_WINDOW = "gap_in_window", "Two closes are over seven days apart, or one weekday in eight has none."
    IMPLAUSIBLE_LEVERAGE = (
        "implausible_leverage",
        "Equity is under 0.2% of debt or over 500 times debt. Check the units.",
    )
    MIXED_DEBT_SOURCES = "mixed_debt_sources", "The window's debt comes from more than one source."
    MIXED_EQUITY = "mixed_equity", "The window mixes given market caps with close × shares, or price sources."
    SPLIT_BASIS_UNKNOWN = (
        "split_basis_unknown",
        "A file neither says nor shows whether it allows for a known split. Load it with --split-basis.",
    )
    QUOTE_MISMATCH = "quote_mismatch", "The given PD is more than 12% from the one that its spread implies."
    IMPLIED_SPREAD = "implied_spread", "The quote gives only a PD; the market spread is derived from it."
    DRIFT_REJECTED = "drift_rejected", "The drift was moved by more than 1.645 standard errors."
    # Sources put the flags below on input rows; results that use such a row inherit them.
    ADJUSTED_CLOSE = "adjusted_close", "Only a dividend-adjusted close was available."
    OPERATING_LEASES = "operating_leases", "The debt figure may include operating leases."
    DERIVED_DEBT = "derived_debt", "The debt figure was pieced together from other tags, or from a total."
    APPROXIMATE_SHARES = "approximate_shares", "The share count is an average or may miss a share class."
    SUSPECT_QUOTE = "suspect_quote", "The CDS quote looks wrong, or is not a plain senior USD contract."
    CDS_MATCHED_BY_NAME = (
        "cds_matched_by_name",
        "The CDS contract was found by the company's name. Set `cds_code` to confirm it.",
    )
    FOREIGN_CURRENCY = (
        "foreign_currency",
        "A file gave money that is not in US dollars. Check that equity and debt are in one currency.",
    )
    OTHER_CLAUSE = "other_clause", "The CDS contract has another restructuring clause than the usual XR.", 2
    BLANK_AS_ZERO = "blank_as_zero", "A blank short-term debt was read as zero, as the user asked.", 2
    UNRECONCILED_DEBT = (
        "unreconciled_debt",
        "The debt's parts disagree with the filer's own totals, or with its neighbouring quarters.",
        2,
    )
    UNRECONCILED_SHARES = "unreconciled_shares", "The share count disagrees with the filer's other counts.", 2
    # The steps set the flags below.
    DEBT_JUMP = (
        "debt_jump",
        "Total debt changes threefold or more between two neighbouring reports in use.",
        2,
    )
    SPREAD_SPIKE = (
        "spread_spike",
        (
            "The CDS spread is over three times the last two quotes, or under a third. Or it fell twentyfold "
            "and has not come back, as when quotes turn to points upfront."
        ),
        2,
    )
    PROXY_SPREAD = (
        "proxy_spread",
        (
            "No CDS quote: the spread is assumed, the rating's or estimated from the share price. "
            "So the PD is not the company's own."
        ),
        2,
    )
    NO_MIXTURE = "no_mixture", "No median drift gives the quoted spread, so the mixture is blank.", 2
    CURVE_MISFIT = (
        "curve_misfit",
        "The mixture's spreads miss the quoted curve by over 40% of the five-year quote.",
        2,
    )
    INVALID_CURVE = "invalid_curve", "The quoted tenors need a negative hazard, so they give no curve.", 2
    PARTIAL_SENIORITY = (
        "partial_seniority",
        "Secured or subordinated debt is unknown, and the senior unsecured LGD takes it as zero.",
        2,
    )
    CORPORATE_EVENT = (
        "corporate_event",
        (
            "The window holds a spin-off or a payout above 5% of the price. Equity before it is scaled, so "
            "that it is no fall in value. The debt may still be that of the company before it."
        ),
        3,
    )
    SHARES_UNKNOWN = (
        "shares_unknown",
        (
            "A ratio such as 1907:2000 does not tell the new share count, and no count from that side of it "
            "is known. The market cap may be far off. Load a count or a market cap."
        ),
        3,
    )
    BLANK_DEBT = (
        "blank_debt",
        (
            "A report in use leaves short- or long-term debt blank, so another report's figure stands in. "
            "Debt that moved between the two may count twice. Load the figure, or 0."
        ),
        3,
    )
    UPFRONT_QUOTE = (
        "upfront_quote",
        "The spread was converted from points upfront, at a rate of 4% if no yield was loaded with it.",
        3,
    )
    BANK_OR_INSURER = (
        "bank_or_insurer",
        (
            "Its sector or SIC code marks a bank or an insurer. Deposits and policies are not in its debt, "
            "so the model suits it badly."
        ),
        3,
    )
    RATING_UNUSED = (
        "rating_unused",
        (
            "The company has a rating, but no recent spread of that rating is stored, so the spread is from "
            "the share price. Rating spreads come with `lastpassage refresh`."
        ),
        3,
    )
    SPREAD_EXTRAPOLATED = (
        "spread_extrapolated",
        (
            "The spread from the share price was fitted to market caps from $70m and volatilities up to 81%, "
            "and this company lies beyond them. Check that its money is in plain US dollars."
        ),
        3,
    )


def flags_in(*texts: str | None) -> list[Flag]:
    """The flags of one or more rows' `flags` column, in their order."""
    words = ",".join(filter(None, texts)).split(",")
    return [flag for flag in Flag if flag in words]


def doubts_in(*texts: str | None) -> list[Flag]:
    """Less `simulated`, which is said of the data as a whole."""
    return [flag for flag in flags_in(*texts) if flag is not Flag.SIMULATED]
