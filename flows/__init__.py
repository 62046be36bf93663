"""The Prefect flows: ingest, estimate and refresh."""

import logging
import os

# Prefect reads these when it is imported. A user's own choice stands.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")


def _without_ctrl_c_traceback(record: logging.LogRecord) -> bool:
    """Prefect logs Ctrl-C in a scheduled run as it would a bug."""
    if record.exc_info and record.exc_info[0] is KeyboardInterrupt:
        record.exc_info = None
    return True


logging.getLogger("prefect.flow_runs").addFilter(_without_ctrl_c_traceback)
