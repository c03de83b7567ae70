"""Open a report in headless Chromium, with the network off."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "put chromium on the PATH, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@contextmanager
def opened(browser, path, width=1366, **settings):
    """The page. Any console message, error, dialog or request for another file is a failure."""
    address, faults = Path(path).resolve().as_uri(), []
    page = browser.new_page(offline=True, viewport={"width": width, "height": 768}, **settings)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: request.url == address or faults.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert faults == []
