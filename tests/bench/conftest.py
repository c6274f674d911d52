import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture(scope="package")
def tab(browser):
    tab = browser.new_context(offline=True).new_page()
    tab.set_default_timeout(20_000)
    return tab


@pytest.fixture
def page(tab):
    """A desktop's window, in which nothing may fail, or pop up as an injected script would."""
    complaints, events = [], ("pageerror", "dialog", "requestfailed")

    def complain(what):
        # A picture that is replaced while it loads is no fault.
        if getattr(what, "failure", "") != "net::ERR_ABORTED":
            complaints.append(what)

    tab.set_viewport_size({"width": 1440, "height": 900})
    for event in events:
        tab.on(event, complain)
    yield tab
    for event in events:
        tab.remove_listener(event, complain)
    tab.evaluate("location.protocol === 'file:' && localStorage.clear()")
    tab.goto("about:blank")
    assert not complaints
