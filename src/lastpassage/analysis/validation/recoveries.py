"""The back-test: each method's LGD from before a default, against the loss that was realised."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from statistics import median

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, ndtr

from lastpassage.analysis.validation.matching import Match, Unmatched
from lastpassage.analysis.validation.noise import (
    CONFIDENCE,
    FEWEST_COMPANIES,
    FLAT,
    Estimate,
    Sample,
    Verdict,
    side_of_noise,
)
from lastpassage.inputs.arrays import Array
from lastpassage.methods import METHODS
from lastpassage.methods.claims import Claim
from lastpassage.methods.description import LgdMethod
from lastpassage.vocabulary import FLAT_LGD, Seniority
from lastpassage.warehouse.sql import Record

# The share of losses that should lie between the 5th and the 95th percentile.
COVERAGE = 0.9
_TAIL = (1 - CONFIDENCE) / 2
# Two companies fit a line exactly.
_FEWEST_TO_FIT = 3


@dataclass(frozen=True)
class Prediction:
    """A method's mean loss for the claim, and the 5th and 95th percentiles of that loss."""

    lgd: float
    p05: float
    p95: float


@dataclass(frozen=True)
class Case:
    line: int
    ticker: str
    name: str | None
    default_date: date
    realised_lgd: float
    seniority: Seniority | None
    slice_lo: float
    slice_hi: float
    seniority_note: str | None
    result_ticker: str
    as_of: date
    run_id: int
    basis: str
    flags: str
    outdated: bool
    by_name: dict[str, Prediction | None]


@dataclass(frozen=True)
class Score:
    """An error is the forecast less the realised loss, so a negative bias understates losses."""

    n: int = 0
    bias: float | None = None
    rmse: float | None = None
    bias_interval: Estimate | None = None
    rmse_less_flat: Estimate | None = None
    rank_correlation: float | None = None
    rank_verdict: Verdict | None = None
    n_inside: int | None = None
    coverage: float | None = None
    coverage_verdict: Verdict | None = None


@dataclass(frozen=True)
class ClassScores:
    """The defaults of one seniority, or with None those on all the debt."""

    seniority: Seniority | None
    n: int
    n_companies: int
    mean_recovery: Estimate
    base_recovery: float | None
    by_name: dict[str, Score]


@dataclass(frozen=True)
class FittedSetting:
    """The value that suits these defaults, with its 90% interval, beside the one that the runs used."""

    n: int = 0
    value: float | None = None
    low: float | None = None
    high: float | None = None
    used: float | None = None


@dataclass(frozen=True)
class Recoveries:
    n: int
    n_companies: int
    by_name: dict[str, Score]
    defaults: list[Case]
    unmatched: list[Unmatched]
    by_seniority: list[ClassScores]
    by_setting: dict[str, FittedSetting]


def check_recoveries(matches: Sequence[Match], unmatched: list[Unmatched]) -> Recoveries:
    predictions: list[dict[str, Prediction | None]] = [{each.name: None for each in METHODS} for _ in matches]
    for method in METHODS:
        if has := [at for at, match in enumerate(matches) if method.has_lgd(match.result)]:
            found = method.distributions(*_claims(method, [matches[at] for at in has]))
            for at, line in zip(has, found.tolist(), strict=True):
                predictions[at][method.name] = Prediction(*line)
    cases = list(map(_case, matches, predictions))
    classes = [
        _of_class(seniority, [matches[at] for at in own], [cases[at] for at in own])
        for seniority in (None, *Seniority)
        if (own := [at for at, case in enumerate(cases) if case.seniority is seniority])
    ]
    fitted = {
        each.fitted_setting: _fitted(each, each.fitted_setting, matches)
        for each in METHODS
        if each.fitted_setting
    }
    return Recoveries(
        len(cases), _sample(cases).n_companies, _scores(cases), cases, unmatched, classes, fitted
    )


def _claims(method: LgdMethod, matches: Sequence[Match]) -> tuple[list[Record], list[Claim]]:
    claims = [method.claim(each.default.seniority, each.result, each.default.is_bond) for each in matches]
    return [each.result for each in matches], claims


def _sample(cases: Sequence[Case]) -> Sample:
    return Sample(np.array([case.result_ticker for case in cases]))


def _realised(cases: Sequence[Case]) -> Array:
    return np.array([case.realised_lgd for case in cases])


def _scores(cases: Sequence[Case]) -> dict[str, Score]:
    scores: dict[str, Score] = {}
    for method in METHODS:
        judged = [case for case in cases if case.by_name[method.name]]
        forecasts = np.array([astuple(each) for case in cases if (each := case.by_name[method.name])])
        scores[method.name] = _score(forecasts, _realised(judged), _sample(judged)) if judged else Score()
        # A method that starts from the class would get the credit for the order of the classes.
        if not method.slices_debt and len({case.seniority for case in judged}) > 1:
            scores[method.name] = replace(scores[method.name], rank_verdict=None)
    return scores | {FLAT: _errors(FLAT_LGD - _realised(cases), _sample(cases)) if cases else Score()}


def _of_class(seniority: Seniority | None, matches: Sequence[Match], cases: Sequence[Case]) -> ClassScores:
    sample = _sample(cases)
    bases = [base for each in METHODS for base in map(each.base_recovery, *_claims(each, matches)) if base]
    mean = sample.estimate(sample.mean(1 - _realised(cases)))
    return ClassScores(seniority, len(cases), sample.n_companies, mean, _typical(bases), _scores(cases))


def _typical(settings: Sequence[float]) -> float | None:
    """The results may be of runs with different settings."""
    return median(settings) if settings else None


def _fitted(method: LgdMethod, setting: str, matches: Sequence[Match]) -> FittedSetting:
    matches = [each for each in matches if method.has_lgd(each.result)]
    unknown = FittedSetting(len(matches), used=_typical([each.result[setting] for each in matches]))
    sample = Sample(np.array([each.result["ticker"] for each in matches]))
    if sample.n_companies < _FEWEST_TO_FIT:
        return unknown
    recoveries = np.array([each.default.recovery for each in matches])
    found = sample.estimate(sample.weighted(method.fitted(*_claims(method, matches), recoveries)))
    return (
        unknown
        if np.isnan(found.value)
        else replace(unknown, value=found.value, low=found.low, high=found.high)
    )


def _errors(errors: Array, sample: Sample) -> Score:
    bias = sample.estimate(sample.mean(errors))
    return Score(len(errors), bias.value, float(np.sqrt(np.mean(errors**2))), bias)


def _score(forecasts: Array, realised: Array, sample: Sample) -> Score:
    mean, low, high = forecasts.T
    n, inside = len(realised), int(((low <= realised) & (realised <= high)).sum())
    correlation = _rank_correlation(mean, realised)

    def verdict(chance_of_less: float, chance_of_more: float) -> Verdict:
        if sample.n_companies < FEWEST_COMPANIES:
            return Verdict.TOO_FEW
        return side_of_noise(below=chance_of_less < _TAIL, above=chance_of_more < _TAIL)

    # Where ranks are unrelated, their correlation has a variance of 1 / (n − 1).
    z = (correlation or 0) * np.sqrt(sample.n_companies - 1)
    return replace(
        _errors(mean - realised, sample),
        rmse_less_flat=sample.difference(
            sample.root_mean_square(mean - realised), sample.root_mean_square(FLAT_LGD - realised)
        ),
        rank_correlation=correlation,
        rank_verdict=None if correlation is None else verdict(ndtr(z), ndtr(-z)),
        n_inside=inside,
        coverage=inside / n,
        coverage_verdict=verdict(float(bdtr(inside, n, COVERAGE)), float(bdtrc(inside - 1, n, COVERAGE))),
    )


def _rank_correlation(one: Array, other: Array) -> float | None:
    if len(one) < 3 or not np.ptp(one) or not np.ptp(other):
        return None
    return float(np.corrcoef(pd.Series(one).rank(), pd.Series(other).rank())[0, 1])


def _case(match: Match, predictions: dict[str, Prediction | None]) -> Case:
    default, result = match.default, match.result
    return Case(
        line=default.line,
        ticker=default.ticker,
        name=default.name,
        default_date=default.default_date,
        realised_lgd=1 - default.recovery,
        seniority=Seniority.SENIOR_UNSECURED if default.is_bond else default.seniority,
        slice_lo=match.claim.lo,
        slice_hi=match.claim.hi,
        seniority_note=match.claim.note,
        result_ticker=result["ticker"],
        **{name: result[name] for name in ("as_of", "run_id", "basis", "flags", "outdated")},
        by_name=predictions,
    )
