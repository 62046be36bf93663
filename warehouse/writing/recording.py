"""Stores a run: its results as they come, and its own row at the end."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from lastpassage import __version__
from lastpassage.request import Request
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import SpreadSource, Status
from lastpassage.warehouse.schema.ddl import now
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.results import RESULT_TABLES, ResultFrames
from lastpassage.warehouse.schema.tables import RUNS, current_format
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.symbols import quoted_without_prices
from lastpassage.warehouse.writing.staging import Staging


@dataclass(frozen=True)
class RunSummary:
    """`latest` has each company's last row of the run. `run_id` is None if there was nothing to estimate."""

    run_id: int | None
    scenario: str
    n_results: int
    n_ok: int
    latest: pd.DataFrame
    # The rows with an LGD whose spread is from the share price, and the symbols with quotes and no prices.
    n_from_equity: int = 0
    unpriced: tuple[str, ...] = ()

    @classmethod
    def empty(cls, scenario: str) -> Self:
        return cls(None, scenario, 0, 0, pd.DataFrame())

    @property
    def complete(self) -> bool:
        """Whether every company has an LGD on its last date."""
        return self.latest.empty or bool((self.latest["status"] == Status.OK).all())


class RunRecorder:
    def __init__(self, staging: Staging, request: Request, model: ModelSettings) -> None:
        self._staging, self._request, self._model = staging, request, model
        self._started_at = now()
        self._latest: list[pd.DataFrame] = []
        self._n_from_equity = 0
        self.run_id = staging.highest("runs", "run_id") + 1
        self.snapshot = read_snapshot(staging.connection, request.scenario)

    def store(self, results: pd.DataFrame, grids: Mapping[Table, pd.DataFrame]) -> None:
        """The parts of a `ResultFrames`. All of a company's rows come in one call, in date order."""
        results = results.assign(run_id=self.run_id)
        for table in RESULT_TABLES:
            rows = ResultFrames(results, grids).rows_of(table)
            self._staging.insert_frame(table, rows.assign(run_id=self.run_id))
        from_equity = (results["spread_source"] == SpreadSource.EQUITY) & (results["status"] == Status.OK)
        self._n_from_equity += int(from_equity.sum())
        if len(results):
            last = results.drop_duplicates("ticker", keep="last")
            self._latest.append(last.astype(dict.fromkeys(last.select_dtypes("category"), object)))

    def finish(self, flow_run_id: str | None) -> RunSummary:
        scenario, model = self._request.scenario, self._model
        if not self._latest:
            return RunSummary.empty(scenario)
        latest = pd.concat(self._latest).sort_values("ticker", ignore_index=True)
        [(first, last, n_results, n_ok)] = self._staging.connection.execute(
            "SELECT min(as_of), max(as_of), count(*), countif(status = ?) FROM results WHERE run_id = ?",
            [Status.OK.value, self.run_id],
        ).fetchall()
        self._staging.insert_row(
            RUNS,
            run_id=self.run_id,
            scenario=scenario,
            started_at=self._started_at,
            finished_at=now(),
            first_as_of=first,
            last_as_of=last,
            n_tickers=len(latest),
            n_results=n_results,
            n_ok=n_ok,
            **model.columns(),
            settings=model.model_dump_json(),
            request=self._request.model_dump_json(exclude={"model", "scenario"}),
            last_load_id=self.snapshot.load_id,
            last_change_id=self.snapshot.change_id,
            format_version=current_format(),
            package_version=__version__,
            flow_run_id=flow_run_id,
        )
        unpriced = tuple(quoted_without_prices(self._staging.connection, self.snapshot))
        return RunSummary(self.run_id, scenario, n_results, n_ok, latest, self._n_from_equity, unpriced)
