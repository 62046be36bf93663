"""Stores the ratings and assumed spreads of `[companies]` as inputs, so that a run that used them replays."""

from pathlib import Path

import pandas as pd

from lastpassage.inputs import SETTINGS_PRIORITY, SETTINGS_SOURCE, Batch, Kind
from lastpassage.settings import Settings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.proxies import FROM_SETTINGS, SpreadProxy, spread_proxies
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.writing.staging import Staging


def configured_proxies(settings: Settings) -> dict[str, SpreadProxy]:
    given = {
        name: SpreadProxy(each.rating, each.assumed_spread_bp) for name, each in settings.companies.items()
    }
    return {name: proxy for name, proxy in given.items() if proxy.usable}


def store_company_settings(
    staging: Staging, settings: Settings, config: Path | None, scenario: str = BASE_SCENARIO
) -> int:
    """Store what has changed, and give the number of such companies. `config` is the settings file, if any.

    A setting that has gone from the file is stored as a blank. Only a file can say that, and only of its
    own `tickers` if it lists any, so a run from another folder or for another list takes nothing away.
    What an experiment's settings say is stored for its `scenario` alone.
    """
    stored = spread_proxies(staging.connection, FROM_SETTINGS, scenario) if config else {}
    # A listed symbol's former owner may have been given what was meant for its next one.
    covered = read_snapshot(staging.connection).holders_of(settings.tickers) or stored
    gone = {name: SpreadProxy() for name in stored if name in covered}
    proxies = gone | configured_proxies(settings)
    if not proxies:
        return 0
    rows = pd.DataFrame([{"ticker": name, **proxy._asdict()} for name, proxy in proxies.items()])
    tables = {Kind.COMPANIES: rows.astype({"assumed_spread_bp": float})}
    origin = f"[companies] in {config or 'the environment'}"
    only = None if scenario == BASE_SCENARIO else scenario
    batch = Batch(SETTINGS_SOURCE, origin, tables, SETTINGS_PRIORITY, by_hand=True, scenario=only)
    return staging.load(batch).added
