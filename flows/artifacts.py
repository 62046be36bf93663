"""The summaries that flows leave in Prefect's UI."""

import re
from collections.abc import Sequence

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from lastpassage.vocabulary import CAVEATS, Status
from lastpassage.warehouse.writing.loading import LoadSummary
from lastpassage.warehouse.writing.recording import RunSummary

_MOST_ROWS = 200
_MARKDOWN = re.compile(r"[&<>|*_`\[\]\\~!]")


def leave_ingest_summary(loads: Sequence[LoadSummary]) -> None:
    table = _table(
        ("File", "Rows read", "Rows added"), [(load.origin, load.read, load.added) for load in loads]
    )
    create_markdown_artifact(table, key="lastpassage-ingest", description="What an ingest stored")


def leave_run_summary(run: RunSummary) -> None:
    create_markdown_artifact(_run_text(run), key="lastpassage-run", description="Each company's last result")


def _run_text(run: RunSummary) -> str:
    if run.run_id is None:
        return "Every result was up to date."
    failures_first = run.latest.sort_values("status", key=lambda status: status == Status.OK, kind="stable")
    rows = [
        (
            row["ticker"],
            row["as_of"].date(),
            row["status"],
            _percent(row["expected_lgd"]),
            f"{_percent(row['expected_lgd_low'])} – {_percent(row['expected_lgd_high'])}",
            _percent(row["mixture_lgd"]),
            *(row[name] if pd.notna(row[name]) else "" for name in ("basis", "flags", "message")),
        )
        for row in failures_first.to_dict("records")
    ]
    heads = (
        "Ticker",
        "As of",
        "Status",
        "Paper LGD",
        "90% interval",
        "Mixture LGD",
        "Basis",
        "Flags",
        "Message",
    )
    title = (
        f"Run {run.run_id}, scenario {_text(run.scenario)}: {run.n_ok:,} of {run.n_results:,} rows are ok."
    )
    return "\n\n".join([title, _table(heads, rows), *CAVEATS])


def _table(heads: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [heads, ["---"] * len(heads), *([_text(cell) for cell in row] for row in rows[:_MOST_ROWS])]
    more = f"\n\nThe warehouse has {len(rows) - _MOST_ROWS:,} more." if len(rows) > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _percent(fraction: float) -> str:
    return f"{fraction:.1%}" if pd.notna(fraction) else ""


def _text(value: object) -> str:
    return _MARKDOWN.sub(lambda match: f"&#{ord(match[0])};", " ".join(str(value).split()))
