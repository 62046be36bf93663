import os
import shutil
from urllib.parse import quote

import pytest

from lastpassage.report import write_report
from support.odd_market import odd_warehouse

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    return odd_warehouse(tmp_path_factory)


@pytest.fixture(scope="session")
def odd_report(odd):
    write_report(odd, odd.with_suffix(".html"))
    return odd.with_suffix(".html")


# Playwright keeps an event loop running in this thread, which must be gone before another module's tests.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        reason = f"no browser on PATH: install one of {', '.join(_BROWSERS)}"
        if os.environ.get("REQUIRE_BROWSER"):
            pytest.fail(reason)
        pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        # Playwright passes --no-sandbox unless told otherwise, and only root needs it.
        chromium = playwright.chromium.launch(executable_path=path, args=_QUIET, chromium_sandbox=not root)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report offline. The test fails on any request, console error or dialog."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(90_000)
    requests, complaints = [], []

    def block(route):
        requests.append(route.request.url)
        route.abort()

    def note(message):
        if message.type in ("error", "warning"):
            complaints.append(message.text)

    context.route(lambda url: not url.startswith("file:"), block)

    def opened(report, ticker=None, width=1300):
        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(report.absolute().as_uri() + (f"#company={quote(ticker, safe='')}" if ticker else ""))
        if ticker:
            page.wait_for_selector("[aria-busy=false]")
        return page

    yield opened
    context.close()
    assert requests == []
    assert complaints == []
