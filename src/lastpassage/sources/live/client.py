"""HTTP for one refresh: timeouts, a pace per service, and errors sorted into passing and lasting ones."""

import json
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar, cast
from urllib.parse import urlsplit

import httpx

from lastpassage import __version__
from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.settings.live import SourceSettings
from lastpassage.sources.live.failures import NotFoundError, RefusedError
from lastpassage.sources.live.keys import redacted
from lastpassage.sources.live.trust import certificate_fault, trusted_context, untrusted

Value = TypeVar("Value")

_MOST_BYTES = 200_000_000
_LONGEST_WAIT_SECONDS = 120
_TIMEOUTS_PER_REPLY = 4
# The Treasury is said to need up to twenty.
_HURRIED_SECONDS = 25
_PASSING = (408, 423, 425, 429)
_LOOPBACK = ("127.0.0.1", "localhost")


def is_local(url: str) -> bool:
    """A proxy named in the environment could not reach such an address."""
    return urlsplit(url).hostname in _LOOPBACK


def may_pass(status: int) -> bool:
    return status in _PASSING or 500 <= status < 600


class Exchange(NamedTuple):
    """A request and its reply, with no key in either."""

    service: str
    request: str
    status: int
    body: str


class Client(ExitStack):
    """Use it as a context manager. A source may leave clean-ups of its own on it.

    Each reply is added to `transcript`, if there is one.
    """

    def __init__(self, settings: SourceSettings, transcript: list[Exchange] | None = None) -> None:
        super().__init__()
        self.settings, self.timeout_seconds = settings, settings.timeout_seconds
        self._transcript = transcript
        self._ready_at: dict[str, float] = {}
        self._kept: dict[str, tuple[Hashable, object]] = {}

    def keep(self, slot: str, make: Callable[[], Value], key: Hashable = None) -> Value:
        """What `make` gives, made once for as long as the slot is asked for with the same key."""
        if slot not in self._kept or self._kept[slot][0] != key:
            self._kept[slot] = key, make()
        return cast(Value, self._kept[slot][1])

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Inside the block a silent service is given up on sooner."""
        usual, self.timeout_seconds = self.timeout_seconds, min(self.timeout_seconds, _HURRIED_SECONDS)
        try:
            yield
        finally:
            self.timeout_seconds = usual

    def record(self, service: str, request: str, status: int, body: str) -> None:
        if self._transcript is not None:
            self._transcript.append(Exchange(service, redacted(request), status, redacted(body)))

    def pace(self, service: str) -> None:
        time.sleep(max(self._ready_at.get(service, 0) - time.monotonic(), 0))
        self._ready_at[service] = time.monotonic() + 1 / self.settings.requests_per_second

    def text(
        self,
        service: str,
        url: str,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        refusal: str = "Try again later.",
    ) -> str:
        """The body of a good reply. `refusal` is the cure for a 401 or a 403."""
        self.pace(service)
        response, body = self._get(service, url, params, headers)
        text = body.decode("utf-8-sig", errors="replace")
        is_page = text.lstrip()[:15].lower().startswith(("<!doctype html", "<html", "<head", "<body"))
        status = response.status_code
        self.record(service, str(response.url), status, text)
        if response.is_success:
            if is_page:
                raise TransientSourceError(f"{service} sent a web page in place of data.")
            return text
        answer = f"{service} answered {status}{'' if is_page else excerpt(text)}."
        if may_pass(status):
            with suppress(ValueError):
                wait = min(int(response.headers.get("Retry-After", "")), _LONGEST_WAIT_SECONDS)
                self._ready_at[service] = time.monotonic() + wait
            raise TransientSourceError(answer)
        if status in (401, 403):
            raise RefusedError(f"{answer} {refusal}")
        raise (NotFoundError if status == 404 else SourceError)(answer)

    def json(self, service: str, url: str, **request: Any) -> Any:
        return parsed_json(service, self.text(service, url, **request))

    def _get(
        self,
        service: str,
        url: str,
        params: Mapping[str, str | int] | None,
        headers: Mapping[str, str] | None,
    ) -> tuple[httpx.Response, bytes]:
        http = self.keep(f"http {is_local(url)}", lambda: self._connect(trust_env=not is_local(url)))
        # httpx times each read, so a reply that trickles in would never time out.
        deadline = time.monotonic() + _TIMEOUTS_PER_REPLY * self.timeout_seconds
        body = bytearray()
        try:
            with http.stream(
                "GET", url, params=params, headers=headers, timeout=self.timeout_seconds
            ) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > _MOST_BYTES:
                        raise SourceError(
                            f"{service} sent over {_MOST_BYTES // 10**6} MB. Check its address."
                        )
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("the reply came too slowly")
                return response, bytes(body)
        except httpx.RequestError as error:
            cause, fault = f"{type(error).__name__}{excerpt(str(error))}", certificate_fault(error)
        # Raised out here, the error has no link to the request, whose URL and headers may hold a key.
        if fault:
            raise untrusted(service, fault)
        raise TransientSourceError(f"{service} gave no whole reply ({cause}).")

    def _connect(self, trust_env: bool) -> httpx.Client:
        http = httpx.Client(
            verify=trusted_context(),
            follow_redirects=True,
            headers={"User-Agent": f"lastpassage/{__version__}"},
            trust_env=trust_env,
        )
        return self.enter_context(http)


def parsed_json(service: str, text: str) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    raise TransientSourceError(f"{service} sent a reply that is cut short or is not JSON.")


def excerpt(text: str) -> str:
    """The start of a service's own words after a colon, on one line and with no key."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        fields = json.loads(text)
        text = str(fields.get("error_message") or fields["detail"])
    words = " ".join(redacted(text).split())[:200].rstrip(".")
    return f": {words}" if words else ""
