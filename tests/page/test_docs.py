"""/docs, from which a request can be built with nothing else."""

import json
import os
import re
import subprocess

import jsonschema_rs
import pytest
from playwright.sync_api import expect

from tests.page.steps import PHONE, TOKEN, follow

pytestmark = pytest.mark.queue


@pytest.fixture(scope="module")
def service(idle_service):
    return idle_service


@pytest.fixture(scope="module")
def description(service):
    with service.connect() as http:
        return http.get("/openapi.json").json()


@pytest.fixture(scope="module")
def endpoints(description):
    return {
        endpoint["operationId"]: endpoint | {"signature": f"{method.upper()} {path}"}
        for path, methods in description["paths"].items()
        for method, endpoint in methods.items()
    }


def keys_of(answer):
    """Of an object, of a list's first item, or of a table."""
    if isinstance(answer, str):
        return answer.partition("\n")[0]
    return sorted(answer[0] if isinstance(answer, list) else answer)


def test_every_endpoint_and_object_shows_and_the_schema_opens_with_the_token(
    page, description, endpoints
):
    page.set_viewport_size(PHONE)
    follow(page, "API")
    signatures = [endpoint["signature"] for endpoint in endpoints.values()]
    expect(page.locator("h2:has(.method)")).to_have_text(signatures)
    expect(page.locator("#get_plan")).to_contain_text(re.compile("format.*schedule.*speed.*times"))
    expect(page.locator("#Job")).to_contain_text("What its file says that is not honoured.")
    leads_somewhere = "links => links.every(link => document.getElementById(link.hash.slice(1)))"
    assert page.locator("main a").evaluate_all(leads_somewhere)
    expect(page.locator("main")).not_to_contain_text(re.compile(r"undefined|\[object [A-Z]"))
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    follow(page, "openapi.json")
    assert json.loads(page.locator("pre").text_content()) == description
    page.go_back()


def test_every_example_runs_and_is_answered_as_shown(
    page, service, busy_service, description, endpoints, tmp_path
):
    follow(page, "API")
    expect(page.locator("#Job")).to_be_attached()
    variables, tried = {"PEBBLEPLAN_TOKEN": TOKEN, "no_proxy": "*"}, set()

    def run(name, url):
        shown = page.locator(f"#{name} .answer pre").all_text_contents()
        commands = page.locator(f"#{name} .request pre").all_text_contents()
        assert commands, f"{name} has no example."
        for command in reversed(commands):  # The first one's job or batch is kept.
            script = command.replace(service.url, url).replace("curl ", "curl -sSf ")
            shell = {"cwd": tmp_path, "env": os.environ | variables, "text": True}
            answer = parsed(subprocess.check_output(["bash", "-ec", script], **shell))
            assert keys_of(answer) in [keys_of(parsed(each)) for each in shown or [""]], name
        if name.startswith("submit_") and name != "submit_sweep":
            variables[name.removeprefix("submit_").upper()] = answer["id"]
        tried.add(name)

    def parsed(text):
        return json.loads(text) if text.startswith(("{", "[")) else text

    kinds = "job", "batch"
    for verb in ("submit", "cancel", "retry", "delete"):
        for kind in kinds:
            run(f"{verb}_{kind}", service.url)
    for name in [f"{verb}_{kind}" for verb in ("submit", "get") for kind in kinds]:
        run(name, busy_service.url)
    for name in sorted(endpoints.keys() - tried):
        run(name, busy_service.url)

    for endpoint in endpoints.values():
        answers = (answer.get("content", {}) for answer in endpoint["responses"].values())
        for media in (media for each in answers for media in each.values() if "example" in media):
            schema = media["schema"] | {"components": description["components"]}
            jsonschema_rs.validate(schema, media["example"])
