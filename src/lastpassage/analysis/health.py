"""How fresh each company's inputs and result are, and what to do where they are not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from lastpassage.inputs import FILE_SOURCE
from lastpassage.settings import Settings
from lastpassage.settings.live import COMPANY_FEEDS, Feed
from lastpassage.vocabulary import BASE_SCENARIO, UNQUOTED_DAYS, Status, how_to_redo
from lastpassage.warehouse.reading import freshness
from lastpassage.warehouse.reading.backlog import outdated_days
from lastpassage.warehouse.reading.freshness import INBOX, NO_TICKER, Answer, Newest
from lastpassage.warehouse.reading.proxies import SpreadProxy, spread_proxies
from lastpassage.warehouse.reading.results import latest_rows
from lastpassage.warehouse.sql import Connection, Record
from lastpassage.warehouse.standing.settings import current_settings
from lastpassage.warehouse.standing.symbols import known_tickers

NO_CDS_SOURCE = (
    "There is no CDS source. For ICE's free daily prices, set "
    'cds = ["ice"] under [sources] in lastpassage.toml, which `lastpassage init --ice` does. '
    "Or drop a file with the columns ticker, date, spread_bp in the inbox. "
    'With no quote, set rating = "BBB" or assumed_spread_bp = 150 under [companies.TICKER].'
)

# Two weekdays allow for an evening that has not come yet, and a holiday. Quotes and yields come later.
_MOST_WEEKDAYS = {Feed.PRICES: 2, Feed.CDS: 3, Feed.RATES: 4, Feed.RATING_SPREADS: 4}
_MOST_DAYS = {Feed.DEBT: 200, Feed.SHARES: 400}
_COLUMNS = {
    Feed.RATES: "date, rate_pct",
    Feed.PRICES: "ticker, date, close (or market_cap)",
    Feed.DEBT: "ticker, period_end, short_term_debt, long_term_debt",
    Feed.SHARES: "ticker, date, market_cap",
    Feed.CDS: "ticker, date, spread_bp",
}
_RUN_REFRESH = "Run `lastpassage refresh`."
_RUN_OUTDATED = f"Their inputs have changed since. {how_to_redo(BASE_SCENARIO)}"


class State(StrEnum):
    FRESH = "fresh"
    STALE = "stale"
    MISSING = "missing"
    # No quote, but another spread stands in for it.
    PROXY = "proxy"


_SERVING = {State.FRESH, State.PROXY}


class Advice(NamedTuple):
    """`urgent` is False for a remark on something that works."""

    ticker: str
    subject: str
    text: str
    urgent: bool = True


class InputHealth(NamedTuple):
    state: State
    newest: Newest | None


@dataclass(frozen=True)
class CompanyHealth:
    ticker: str
    inputs: Mapping[Feed, InputHealth]
    result_state: State
    result: Record | None
    n_outdated: int = 0

    @property
    def has_lgd(self) -> bool:
        return self.result is not None and self.result["status"] == Status.OK


@dataclass(frozen=True)
class Health:
    """`last_refresh` is in UTC."""

    today: date
    last_refresh: datetime | None
    rates: InputHealth
    companies: list[CompanyHealth]
    advice: list[Advice]

    @property
    def up_to_date(self) -> bool:
        """Whether every input is fresh, and every company has a fresh LGD and no outdated result."""
        inputs = [self.rates, *(each for company in self.companies for each in company.inputs.values())]
        states = {each.state for each in inputs} | {company.result_state for company in self.companies}
        return states <= _SERVING and all(each.has_lgd and not each.n_outdated for each in self.companies)


def assess(connection: Connection, settings: Settings, today: date | None = None) -> Health:
    """The health of the configured companies, or, with none configured, of all in the warehouse."""
    today = today or datetime.now(ZoneInfo("America/New_York")).date()
    settings = current_settings(connection, settings)
    newest = {feed: freshness.newest_inputs(connection, feed) for feed in Feed}
    proxies, outdated = spread_proxies(connection), outdated_days(connection)
    answers, results = freshness.last_answers(connection), latest_rows(connection)

    def judged(feed: Feed, ticker: str) -> InputHealth:
        found = newest[feed].get(ticker)
        return InputHealth(_state(feed, found.date if found else None, today), found)

    rates = judged(Feed.RATES, NO_TICKER)
    advice = [*_inbox_advice(answers), *_input_advice(settings, answers, NO_TICKER, Feed.RATES, rates)]
    companies = []
    for ticker in settings.tickers or known_tickers(connection):
        inputs = {feed: judged(feed, ticker) for feed in COMPANY_FEEDS}
        proxy = proxies.get(ticker) if inputs[Feed.CDS].state is not State.FRESH else None
        if proxy:
            spreads = judged(Feed.RATING_SPREADS, proxy.grade) if proxy.grade else None
            advice.append(_proxy_advice(answers, ticker, proxy, spreads))
            if not advice[-1].urgent:
                inputs[Feed.CDS] = inputs[Feed.CDS]._replace(state=State.PROXY)
        elif settings.model.equity_spread and _rests_on_equity(inputs, results.get(ticker)):
            advice.append(_equity_advice(settings, answers, ticker))
            inputs[Feed.CDS] = inputs[Feed.CDS]._replace(state=State.PROXY)
        for feed, health in inputs.items():
            if not (feed is Feed.CDS and (proxy or health.state is State.PROXY)):
                advice += _input_advice(settings, answers, ticker, feed, health)
        result, n_outdated = results.get(ticker), outdated[ticker].days if ticker in outdated else 0
        state = _result_state(result, inputs[Feed.PRICES], today)
        company = CompanyHealth(ticker, inputs, state, result, n_outdated)
        companies.append(company)
        advice += _result_advice(company, rates)
    last_refresh = max((answer.fetched_at for answer in answers.values()), default=None)
    return Health(today, last_refresh, rates, companies, advice)


def _state(feed: Feed, newest: date | None, today: date) -> State:
    if newest is None:
        return State.MISSING
    if feed in _MOST_DAYS:
        return State.STALE if (today - newest).days > _MOST_DAYS[feed] else State.FRESH
    weekdays = np.busday_count(newest + timedelta(days=1), today + timedelta(days=1))
    return State.STALE if weekdays > _MOST_WEEKDAYS[feed] else State.FRESH


def _result_state(result: Record | None, prices: InputHealth, today: date) -> State:
    if result and prices.newest and result["as_of"] < prices.newest.date:
        return State.STALE
    return _state(Feed.PRICES, result["as_of"] if result else None, today)


def _inbox_advice(answers: Mapping[tuple[str, str, str], Answer]) -> list[Advice]:
    answer = answers.get((NO_TICKER, INBOX, FILE_SOURCE))
    refusals = answer.message.splitlines() if answer and answer.message else []
    return [Advice(NO_TICKER, "left in the inbox", refusal) for refusal in refusals]


def _input_advice(
    settings: Settings,
    answers: Mapping[tuple[str, str, str], Answer],
    ticker: str,
    feed: Feed,
    health: InputHealth,
) -> Iterator[Advice]:
    order = settings.sources.order(feed, settings.companies.get(ticker))
    asked = {name: answers[ticker, feed, name] for name in order if (ticker, feed, name) in answers}
    # Each refresh starts with the first source. Older answers are from a time when it did not suffice.
    began = next(iter(asked.values())).fetched_at if asked else None
    last = {name: answer for name, answer in asked.items() if began and answer.fetched_at >= began}
    said = [answer.message for answer in last.values() if answer.message]
    served = [name for name, answer in last.items() if answer.succeeded]
    if health.state is State.FRESH:
        if served and served[0] != next(iter(last)):
            said.append(f"So {served[0]} was used.")
        if said:
            yield Advice(ticker, feed, " ".join(said), urgent=False)
        return
    by_file = f"drop a file with the columns {_COLUMNS[feed]} in the inbox."
    if not order:
        said = [
            NO_CDS_SOURCE if feed is Feed.CDS else f"List a source as {feed} under [sources], or {by_file}"
        ]
    elif not last:
        said = [_RUN_REFRESH if settings.tickers else "Load newer files, or run `lastpassage init`."]
    elif served:
        when = last[served[0]].fetched_at
        said.append(f"There was nothing newer at {served[0]} on {when:%Y-%m-%d}. Refresh again, or {by_file}")
    else:
        said.append(f"To supply the figures yourself, {by_file}")
    yield Advice(ticker, f"{feed} {health.state}", " ".join(said))


def _proxy_advice(
    answers: Mapping[tuple[str, str, str], Answer],
    ticker: str,
    proxy: SpreadProxy,
    spreads: InputHealth | None,
) -> Advice:
    """For a company without a fresh quote. `spreads` is the health of its grade's series, if it needs one."""
    if spreads is None:
        return Advice(
            ticker, "cds", f"No recent quote, so {proxy.assumed_spread_bp:g} bp is assumed.", urgent=False
        )
    if spreads.state is State.FRESH:
        return Advice(
            ticker, "cds", f"No recent quote, so the spread is that of {proxy.grade} bonds.", urgent=False
        )
    said = [each.message for key, each in answers.items() if key[1] == Feed.RATING_SPREADS and each.message]
    cause = f"There is no recent quote, and no recent spread of {proxy.grade} bonds."
    cure = "Run `lastpassage refresh`, or set assumed_spread_bp under [companies.TICKER]."
    return Advice(ticker, f"{Feed.RATING_SPREADS} {spreads.state}", " ".join([cause, *said, cure]))


def _rests_on_equity(inputs: Mapping[Feed, InputHealth], result: Record | None) -> bool:
    """A result says whether the share price could stand in. Before there is one, the dates do."""
    if result and result["status"] == Status.NO_CDS:
        return False
    quote, close = inputs[Feed.CDS].newest, inputs[Feed.PRICES].newest
    return quote is None or (close is not None and (close.date - quote.date).days > UNQUOTED_DAYS)


def _equity_advice(settings: Settings, answers: Mapping[tuple[str, str, str], Answer], ticker: str) -> Advice:
    """With what each source of quotes last said, since one that fails must not go unseen."""
    order = settings.sources.order(Feed.CDS, settings.companies.get(ticker))
    said = [answer.message for name in order if (answer := answers.get((ticker, Feed.CDS, name)))]
    text = " ".join(filter(None, (*said, "No quote, so the spread is from the share price.")))
    return Advice(ticker, "cds", text, urgent=False)


def _result_advice(company: CompanyHealth, rates: InputHealth) -> Iterator[Advice]:
    """Nothing on the newest result where an input is at fault, as that has had its own advice."""
    if company.n_outdated:
        yield Advice(company.ticker, "results outdated", _RUN_OUTDATED)
    if any(each.state not in _SERVING for each in (rates, *company.inputs.values())):
        return
    if company.result is None or company.result_state is not State.FRESH:
        yield Advice(company.ticker, f"result {company.result_state}", _RUN_REFRESH)
    elif not company.has_lgd:
        yield Advice(company.ticker, company.result["status"], company.result["message"] or "")
