"""Groups planned companies into jobs, reading their inputs a page at a time.

A row's inputs are the same to the last bit, whichever companies and dates share its job.
"""

from collections.abc import Iterator, Sequence

from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Job, Order
from lastpassage.steps.runs.planning import Plan
from lastpassage.warehouse.reading.inputs import Needed, read_companies
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import Snapshot

# Up to this many companies each has its own tasks. Beyond it they share: Prefect spends about as long
# on a task as the steps do on a hundred rows, and its server drops events in bursts of thousands.
_MOST_SINGLE_JOBS = 50
_TICKERS_PER_SHARED_JOB = 100
_ROWS_PER_JOB = 30_000
_CLOSES_PER_PAGE = 250_000


def jobs(
    connection: Connection,
    plans: Sequence[Plan],
    model: ModelSettings,
    snapshot: Snapshot,
    tickers_per_job: int | None = None,
    format_version: int | None = None,
) -> Iterator[Job]:
    size = tickers_per_job or (1 if len(plans) <= _MOST_SINGLE_JOBS else _TICKERS_PER_SHARED_JOB)
    page: list[list[Plan]] = []
    closes = 0
    for group in _groups(plans, size):
        page.append(group)
        closes += sum(len(plan.as_of) + model.window for plan in group)
        if closes >= _CLOSES_PER_PAGE:
            yield from _read(connection, page, model, snapshot, format_version)
            page, closes = [], 0
    if page:
        yield from _read(connection, page, model, snapshot, format_version)


def _groups(plans: Sequence[Plan], size: int) -> Iterator[list[Plan]]:
    group: list[Plan] = []
    rows = 0
    for plan in plans:
        group.append(plan)
        rows += len(plan.as_of)
        if len(group) == size or rows >= _ROWS_PER_JOB:
            yield group
            group, rows = [], 0
    if group:
        yield group


def _read(
    connection: Connection,
    page: list[list[Plan]],
    model: ModelSettings,
    snapshot: Snapshot,
    format_version: int | None,
) -> Iterator[Job]:
    needs = {plan.ticker: Needed(plan.since, int(plan.as_of[0])) for group in page for plan in group}
    inputs = {company.ticker: company for company in read_companies(connection, needs, snapshot)}
    for group in page:
        yield Job([Order(inputs[plan.ticker], plan.as_of) for plan in group], model, format_version)
