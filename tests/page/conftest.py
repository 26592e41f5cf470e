"""The page in a real Chromium, against a real service."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.service import running_service

expect.set_options(timeout=120_000)  # The first job may wait for kernels to compile.


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (executable := next(found, None)) is None:
        pytest.skip("The page is tested in Chromium, which is not installed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="module")
def service(request, browser, tmp_path_factory):
    """As the test module's WORKERS and TOKEN say."""
    variables = {"PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home")}
    if token := getattr(request.module, "TOKEN", None):
        variables["PEBBLEPLAN_TOKEN"] = token
    with running_service(variables, "--workers", request.module.WORKERS) as running:
        yield running


@pytest.fixture
def page(browser, service):
    """Fails the test on a script error, a breach of the security policy or a foreign request."""
    faults = []

    def note_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_request(request):
        if not request.url.removeprefix("blob:").startswith(service.url):
            faults.append(request.url)

    with browser.new_context(base_url=service.url) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", note_message)
        page.on("request", note_request)
        page.goto("/")
        yield page
    assert not faults
