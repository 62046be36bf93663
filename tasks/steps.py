"""The five steps of an estimate as Prefect tasks. They return data and never open the warehouse."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from lastpassage.steps.asset_fit import fit_asset_process
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.debt_interpolation import interpolate_debt
from lastpassage.steps.handover import Calibrated, Checked, Firms, Job, Losses, Windows
from lastpassage.steps.lgd_density import compute_lgd_density
from lastpassage.tasks.workers import Workers

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _lost_its_process(task: Any, task_run: Any, state: State[Any]) -> bool:
    """It may have been killed through no fault of this step."""
    return isinstance(state.data, BrokenExecutor)


def _step(name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    return task(
        name=name,
        task_run_name=f"{name}: {{ticker}}",
        cache_policy=NO_CACHE,  # hashing the arrays for a key would take longer than the work
        persist_result=False,
        retries=1,
        retry_condition_fn=_lost_its_process,
    )


@_step("debt-interpolation")
def debt_interpolation(ticker: str, workers: Workers, job: Job) -> Windows:
    return workers.compute(interpolate_debt, job)


@_step("asset-mle")
def asset_mle(ticker: str, workers: Workers, windows: Windows) -> Firms:
    return workers.compute(fit_asset_process, windows)


@_step("alpha-calibration")
def alpha_calibration(ticker: str, workers: Workers, firms: Firms) -> Calibrated:
    return workers.compute(calibrate_barrier, firms)


@_step("lgd-density")
def lgd_density(ticker: str, workers: Workers, firms: Firms, calibrated: Calibrated) -> Losses:
    return workers.compute(compute_lgd_density, firms, calibrated)


@_step("cds-check")
def cds_check(ticker: str, workers: Workers, firms: Firms, calibrated: Calibrated, losses: Losses) -> Checked:
    return workers.compute(check_against_cds, firms, calibrated, losses)
