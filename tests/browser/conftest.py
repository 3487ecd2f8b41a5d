import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, Server, User, find_chromium


@pytest.fixture(scope="session")
def browser():
    path = find_chromium()
    if not path:
        notice = "No Chromium found. Install Chromium, Chrome or Edge, or set EVREL_CHROMIUM to its path."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(notice)
    with sync_playwright() as playwright:
        # No page lives long enough to repay an optimising compiler.
        yield playwright.chromium.launch(
            executable_path=path, args=[*QUIET, "--disable-gpu", "--js-flags=--no-opt --no-maglev"]
        )


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="session")
def spare_contexts():
    """A used context has Streamlit's scripts compiled and cached, which halves the time of a first page."""
    return []


@pytest.fixture
def visit(browser, spare_contexts):
    """Opens a server in a browser that it does not know; afterwards checks that nothing outside was asked for."""
    users = []

    def open_new(server, path="", size=(1366, 1000)):
        context = spare_contexts.pop() if spare_contexts else browser.new_context(reduced_motion="reduce")
        users.append(User(context, server, path, size))
        return users[-1]

    yield open_new
    for user in users:
        for page in user.context.pages:
            page.close()
        user.context.clear_cookies()
        spare_contexts.append(user.context)
    assert [url for user in users for url in user.outside] == []


@pytest.fixture
def user(visit, server):
    return visit(server)
