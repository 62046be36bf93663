"""One request to a source as a Prefect task, repeated only for errors that may pass."""

from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE

from lastpassage.errors import TransientSourceError
from lastpassage.settings.live import SourceSettings
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.gathering import Attempt
from lastpassage.sources.live.interface import Reply
from lastpassage.sources.live.registry import Call


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), TransientSourceError)


@task(
    name="fetch",
    task_run_name="fetch {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retry_condition_fn=_may_pass,
)
def fetch(label: str, call: Call) -> Reply | NotCoveredError:
    return call()


def fetch_with_retries(settings: SourceSettings) -> Attempt:
    delays = settings.retry_delays_seconds
    retried = fetch.with_options(retries=len(delays), retry_delay_seconds=list(delays) or 0)
    return lambda label, call, patient: (retried if patient else fetch)(label, call)
