"""The five steps in order, for callers that need no Prefect, and what a job leaves to store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lastpassage.steps.asset_fit import fit_asset_process
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.debt_interpolation import interpolate_debt
from lastpassage.steps.handover import Calibrated, Checked, Firms, Job, Losses, Rows, Stage, Verdicts, Windows
from lastpassage.steps.lgd_density import compute_lgd_density
from lastpassage.vocabulary import Status
from lastpassage.warehouse.schema.declarations import StepRecord
from lastpassage.warehouse.schema.results import Densities


@dataclass(frozen=True)
class Estimates:
    """A job's rows, with the records of the steps that ran."""

    rows: Rows
    verdicts: Verdicts
    records: tuple[StepRecord, ...]
    format_version: int

    @classmethod
    def of(cls, job: Job, stages: Sequence[Stage]) -> Self:
        rows = stages[0].rows if stages and isinstance(stages[0], Windows) else job.rows
        verdicts = stages[-1].verdicts if stages else Verdicts.passing(np.zeros_like(rows.as_of))
        parts = (part for stage in stages for part in vars(stage).values())
        return cls(
            rows, verdicts, tuple(part for part in parts if isinstance(part, StepRecord)), job.format_version
        )

    @property
    def size(self) -> int:
        """What there is to store, in result rows. Eight grid points weigh about as much as one."""
        points = sum(len(record.row) for record in self.records if isinstance(record, Densities))
        return len(self.rows.as_of) + points // 8

    def stopped_by(self, error: BaseException, step: str) -> Self:
        """With the error as the status of every row that was still going."""
        verdicts = self.verdicts.failed(
            self.verdicts.ok,
            Status.ERROR,
            f"The step '{step}' raised {type(error).__name__}: {error}. "
            "Check this company's inputs and run it again; if it recurs, report it as a bug.",
        )
        # No fingerprint, so that the next refresh tries again.
        rows = replace(self.rows, fingerprint=np.zeros_like(self.rows.fingerprint))
        records = tuple(record for record in self.records if not isinstance(record, Densities))
        return replace(self, rows=rows, verdicts=verdicts, records=records)


def run_steps(job: Job) -> Estimates:
    windows = interpolate_debt(job)
    firms = fit_asset_process(windows)
    return Estimates.of(job, (windows, firms, *run_from_fit(firms)))


def run_from_fit(firms: Firms) -> tuple[Calibrated, Losses, Checked]:
    calibrated = calibrate_barrier(firms)
    losses = compute_lgd_density(firms, calibrated)
    return calibrated, losses, check_against_cds(firms, calibrated, losses)
