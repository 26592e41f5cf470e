"""The page in a real Chromium, against a real service."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.steps import LAPTOP, TOKEN, give_token
from tests.support.service import running_service

expect.set_options(timeout=120_000)  # The first job may wait for kernels to compile.

_NO_BACKGROUND_NETWORKING = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (executable := next(found, None)) is None:
        pytest.fail("The page is tested in Chromium. Install it: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_NO_BACKGROUND_NETWORKING)


@pytest.fixture(scope="session")
def busy_service(tmp_path_factory):
    """A service with one worker and no token."""
    variables = {"PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home")}
    with running_service(variables, "--workers", 1) as running:
        yield running


@pytest.fixture(scope="session")
def idle_service(tmp_path_factory):
    """A service with a token and no worker. A module chooses it by overriding `service`."""
    variables = {"PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home"), "PEBBLEPLAN_TOKEN": TOKEN}
    with running_service(variables, "--workers", 0) as running:
        yield running


@pytest.fixture(scope="module")
def service(busy_service):
    return busy_service


@pytest.fixture(scope="module")
def tab(browser, service):
    """A module's tests share it, since opening one costs more than most of them do."""
    with browser.new_context(base_url=service.url) as context:
        yield context.new_page()


@pytest.fixture
def page(tab, service):
    with visit(tab, service):
        yield tab


@pytest.fixture
def own_page(browser, service):
    """For a test that changes a tab for good, as stopping its clock does."""
    with browser.new_page(base_url=service.url) as tab, visit(tab, service):
        yield tab


@contextmanager
def visit(tab, service):
    """Fails the test on a script error, a breach of the security policy or a foreign request."""
    faults = []

    def note_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_request(request):
        if not request.url.startswith((service.url, "blob:")):
            faults.append(request.url)

    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": note_message,
        "request": note_request,
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size(LAPTOP)
    tab.goto(f"{service.url}/")
    if "PEBBLEPLAN_TOKEN" in service.environment:
        give_token(tab, TOKEN)
    yield
    tab.unroute_all(behavior="wait")
    tab.evaluate("sessionStorage.clear()")
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults
