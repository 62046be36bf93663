"""`lastpassage serve`."""

from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from lastpassage.analysis.health import NO_CDS_SOURCE
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.refresh import checked_settings
from lastpassage.cli.terminal import err, printable
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import configured_proxies


def serve(
    *,
    port: Annotated[int, Parameter(validator=Number(gte=1, lte=65535))] = 4200,
    common: Common = DEFAULTS,
) -> None:
    """Run the refresh on the schedule in lastpassage.toml, until Ctrl-C.

    It uses the Prefect server that PREFECT_API_URL names, or else starts one on 127.0.0.1, with its UI.

    Parameters
    ----------
    port
        The port of the local Prefect server.
    """
    settings = checked_settings(common)
    has_spreads = (
        settings.sources.cds
        or any(company.cds for company in settings.companies.values())
        or set(settings.tickers) <= set(configured_proxies(settings))
    )
    from lastpassage.flows.schedule import daily_deployment, run_schedule, schedule_server

    deployment = daily_deployment(settings, config_path(common.config))
    with schedule_server(port) as ui:
        when = f'"{settings.schedule.cron}" ({settings.schedule.timezone})'
        lines = [f"Refreshing {settings.warehouse} on the schedule {when}. Ctrl-C stops."]
        lines += [f"Prefect's UI: {ui}"] if ui else []
        lines += [] if has_spreads else [NO_CDS_SOURCE]
        err.print(printable("\n".join(lines)))
        run_schedule(deployment)
    err.print("Stopped. The next refresh will catch up on any days that are missed.")
