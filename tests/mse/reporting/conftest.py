import contextlib
import shutil

import pytest
from playwright.sync_api import Error, sync_playwright


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        try:
            launched = playwright.chromium.launch(executable_path=found)
        except Error:
            if found:
                raise
            pytest.skip("there is no Chromium: install it, or run 'playwright install chromium'")
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a report. On leaving, it must have made no request and logged no error."""

    @contextlib.contextmanager
    def opened(path, width=1280):
        page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
        page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(path.as_uri())
        page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
        yield page
        page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
        page.close()
        assert faults == []

    return opened
