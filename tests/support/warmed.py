"""Importing this does the slow first steps of a run, which `saboteur.forked` then spares each copy."""

import tempfile
from importlib import import_module
from pathlib import Path

from support.markets import estimate_plainly, load, market

for name in ("cli.app", "cli.estimate.run", "flows.estimate", "flows.ingest", "flows.server"):
    import_module(f"lastpassage.{name}")
for name in ("fastapi", "prefect.flow_engine", "prefect.task_engine"):
    import_module(name)

# The mixture builds its tables on first use.
with tempfile.TemporaryDirectory() as folder:
    load(Path(folder) / "w.duckdb", market())
    estimate_plainly(Path(folder) / "w.duckdb")
