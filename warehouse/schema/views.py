"""The views: current inputs, and results joined across their steps."""

from typing import NamedTuple

from lastpassage.inputs import KEYS, VALUES, Kind
from lastpassage.vocabulary import BASE_SCENARIO, Basis
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import RESULT_COLUMNS, STEP_TABLES
from lastpassage.warehouse.schema.tables import INPUT_SUBJECTS, INPUT_TABLES


class View(NamedTuple):
    name: str
    description: str
    columns: tuple[str, ...]
    query: str


_KEY = ", ".join(RESULT_KEY)


def current_inputs(kind: Kind, where: str = "true", join: str = "") -> str:
    """A query for the winning version of each row, among the versions that meet `join` and `where`.

    With `load_id <= N` it gives the inputs as they stood after load N.
    """
    versions = f"{INPUT_TABLES[kind].name} JOIN loads USING (load_id) {join} WHERE {where}"
    if kind is Kind.COMPANIES:
        # Each field has its own winner, so that a file's sector shows beside the SEC's name.
        fields = ", ".join(
            f"arg_min({name}, (priority, -load_id)) AS {name}"
            for name in (*VALUES[kind], "source", "priority", "load_id")
        )
        return f"SELECT ticker, {fields} FROM {versions} GROUP BY ticker"
    return f"""
        SELECT {", ".join((*KEYS[kind], *VALUES[kind]))}, source, priority, load_id FROM {versions}
        QUALIFY row_number() OVER (PARTITION BY {", ".join(KEYS[kind])} ORDER BY priority, load_id DESC) = 1
    """


def joined_results(chosen: str = "") -> str:
    """A query for whole result rows; `chosen` is a query for the run_id, ticker and as_of of those wanted."""
    steps = " ".join(f"LEFT JOIN {table.name} USING ({_KEY})" for table in STEP_TABLES)
    choice = f"JOIN ({chosen}) AS chosen USING ({_KEY})" if chosen else ""
    return f"SELECT {', '.join(RESULT_COLUMNS)} FROM results {choice} JOIN runs USING (run_id) {steps}"


def _few_results(chosen: str) -> str:
    """The same, for a few rows out of millions: DuckDB skips blocks for an inner join, not for an outer."""
    steps = " ".join(
        f"LEFT JOIN (FROM {table.name} JOIN chosen USING ({_KEY})) AS {table.name} USING ({_KEY})"
        for table in STEP_TABLES
    )
    return f"""
        WITH chosen AS MATERIALIZED ({chosen})
        SELECT {", ".join(RESULT_COLUMNS)}
        FROM results JOIN chosen USING ({_KEY}) JOIN runs USING (run_id) {steps}
    """


def _newest_runs(where: str = "true") -> str:
    return f"""
        SELECT max(run_id) AS run_id, ticker, as_of FROM results JOIN runs USING (run_id)
        WHERE {where} GROUP BY scenario, ticker, as_of
    """


def _newest_dates(rows: str) -> str:
    return f"""
        SELECT arg_max(run_id, as_of) AS run_id, ticker, max(as_of) AS as_of FROM ({rows}) AS candidates
        GROUP BY ticker
    """


_BASE = f"scenario = '{BASE_SCENARIO}'"
_LATEST = f"""
    SELECT max(run_id) AS run_id, ticker, as_of FROM results JOIN runs USING (run_id) JOIN (
        SELECT ticker, max(as_of) AS as_of FROM results JOIN runs USING (run_id) WHERE {_BASE} GROUP BY ticker
    ) AS newest USING (ticker, as_of)
    WHERE {_BASE} GROUP BY ticker, as_of
"""
_LATEST_FITTED = _newest_dates(
    f"""SELECT {_KEY} FROM ({_newest_runs(_BASE)}) AS history JOIN calibrations USING ({_KEY})
    WHERE basis = '{Basis.FITTED}'"""
)

RESULT_VIEWS = (
    View("lgd_latest", "Each company's newest `base` row.", RESULT_COLUMNS, _few_results(_LATEST)),
    View(
        "lgd_latest_fitted",
        "Each company's newest `base` row with a fitted drift, which is how the paper chooses a window.",
        RESULT_COLUMNS,
        _few_results(_LATEST_FITTED),
    ),
    View(
        "lgd_history",
        "The newest run's row per scenario, company and date.",
        RESULT_COLUMNS,
        joined_results(_newest_runs()),
    ),
    View("lgd_versions", "Every stored result.", RESULT_COLUMNS, joined_results()),
)

INPUT_VIEWS = tuple(
    View(
        kind.value,
        f"The current {subject}.",
        (*KEYS[kind], *VALUES[kind], "source", "priority", "load_id"),
        current_inputs(kind),
    )
    for kind, subject in INPUT_SUBJECTS.items()
)

VIEWS = (*RESULT_VIEWS, *INPUT_VIEWS)
