"""The five steps of an estimate as Prefect tasks. They return data and never open the warehouse."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from lastpassage.steps.asset_fit import fit_asset_process
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.density import compute_lgd_density
from lastpassage.steps.estimates import Estimates, Job
from lastpassage.steps.interpolation import interpolate_debt
from lastpassage.steps.processes import compute

Given = TypeVar("Given")


def _step(name: str) -> Callable[[Callable[[str, Given], Estimates]], Task[[str, Given], Estimates]]:
    # Hashing the arrays for a cache key would take longer than the work.
    return task(name=name, task_run_name=f"{name}: {{ticker}}", cache_policy=NO_CACHE, persist_result=False)


@_step("debt-interpolation")
def debt_interpolation(ticker: str, job: Job) -> Estimates:
    return compute(interpolate_debt, job)


@_step("asset-mle")
def asset_mle(ticker: str, estimates: Estimates) -> Estimates:
    return compute(fit_asset_process, estimates)


@_step("alpha-calibration")
def alpha_calibration(ticker: str, estimates: Estimates) -> Estimates:
    return compute(calibrate_barrier, estimates)


@_step("lgd-density")
def lgd_density(ticker: str, estimates: Estimates) -> Estimates:
    return compute(compute_lgd_density, estimates)


@_step("cds-check")
def cds_check(ticker: str, estimates: Estimates) -> Estimates:
    return compute(check_against_cds, estimates)


STEPS: tuple[Task[[str, Any], Estimates], ...] = (
    debt_interpolation,
    asset_mle,
    alpha_calibration,
    lgd_density,
    cds_check,
)
