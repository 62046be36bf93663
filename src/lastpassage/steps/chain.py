"""The five steps in order, for callers that need no Prefect, and the rows of a step that raised."""

from lastpassage.steps.asset_fit import fit_asset_process
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.density import compute_lgd_density
from lastpassage.steps.estimates import Estimates, Job
from lastpassage.steps.interpolation import interpolate_debt
from lastpassage.vocabulary import Status


def run_steps(job: Job) -> Estimates:
    return check_against_cds(compute_lgd_density(calibrate_barrier(fit_asset_process(interpolate_debt(job)))))


def stopped_by(error: BaseException, step: str, so_far: Estimates) -> Estimates:
    """What the earlier steps found, with the error as the status of every row that was still going."""
    estimates = so_far.copy()
    estimates.fail(
        estimates.ok,
        Status.ERROR,
        f"The step '{step}' raised {type(error).__name__}: {error}. "
        "Check this company's inputs and run it again; if it recurs, report it as a bug.",
    )
    # No fingerprint, so that the next refresh tries again.
    estimates.columns["fingerprint"] = estimates["fingerprint"] * 0
    estimates.densities = {}
    return estimates
