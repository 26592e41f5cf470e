"""The page as it is deployed: on PostgreSQL, with a token, under a proxy's prefix."""

import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect

from tests.page.firefox import running_firefox
from tests.page.steps import (
    LINE,
    STRIDE,
    TOKEN,
    download,
    expect_counts,
    field,
    follow,
    pick,
    press,
)
from tests.support.service import running_service
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue

PREFIX = "/tools/plan"


@pytest.fixture(scope="module")
def service(postgres, tmp_path_factory):
    variables = {
        "PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home"),
        "PEBBLEPLAN_DATABASE_URL": postgres.create_database(),
        "PEBBLEPLAN_TOKEN": TOKEN,
    }
    with running_service(variables, "--workers", 1) as running, proxy_to(running.url) as url:
        yield replace(running, url=url)


@contextmanager
def proxy_to(url):
    """Serves `url` under PREFIX, as the guide to operations says, and nothing beside it."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(f"{PREFIX}/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = [*self.headers.items(), ("X-Forwarded-Prefix", PREFIX)]
            path = self.path.removeprefix(PREFIX)
            with upstream.stream(self.command, path, headers=headers, content=body) as answer:
                self.send_response_only(answer.status_code)
                for name, value in answer.headers.items():
                    if name != "transfer-encoding":
                        self.send_header(name, value)
                self.end_headers()
                return self.wfile.writelines(answer.iter_raw())

        do_GET = do_POST = do_DELETE = forward

    with (
        httpx.Client(base_url=url, timeout=300, trust_env=False) as upstream,
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{PREFIX}"
        server.shutdown()


def test_a_study_is_made_found_edited_and_deleted(page):
    pick(page, "line.json", LINE)
    pick(page, "cases.csv", "placement,start,target\nÅ,A,C\nÖ,A,D\n")
    field(page, "Name").fill("Études")
    press(page, "Solve")
    expect(page.get_by_text("2 of 2 ended")).to_be_visible()
    assert len(download(page, "Download all plans").splitlines()) == 1 + 2 + 3
    follow(page, "Ö")
    expect(page.locator(".counter")).to_have_text("0 of 3 steps")
    follow(page, "Edit")
    expect_counts(page, "4 nodes · 1 start · 1 target")

    follow(page, "Batches")
    follow(page, "succeeded")
    page.get_by_role("searchbox").fill("nothing like it")
    expect(page.get_by_text("No batches to show.")).to_be_visible()
    page.get_by_role("searchbox").fill("éTUDE")
    follow(page, "Études")
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No batches to show.")).to_be_visible()

    follow(page, "API")
    expect(page.locator("#get_status pre").first).to_contain_text(f"{PREFIX}/v1/status")
    follow(page, "openapi.json")
    expect(page.locator("body")).to_contain_text('"openapi"')


def test_firefox_sets_a_job_up_mends_it_plays_it_and_saves_it(service, tmp_path):
    def press(label):
        firefox.click(f"//*[self::button or self::a][.='{label}'][not(@hidden)]")

    (file := tmp_path / "roads.csv").write_text("source,target\nA,B\nB,Ç\n")
    (profile := tmp_path / "profile").mkdir()
    with running_firefox(profile) as firefox:
        firefox.send("Navigate", url=f"{service.url}/")
        firefox.type("//dialog//input", TOKEN)
        press("Continue")
        firefox.type("//input[@type='file']", file)
        firefox.expect("3 nodes")
        firefox.type("//input[@name='targets']", "Ç")
        firefox.click_beside_the_middle("//canvas", -STRIDE)
        firefox.expect("1 start · 1 target")

        file.write_text("source,target\nA,B\nB,Ç\nÇ,D\n")
        press("Solve")
        firefox.expect("roads.csv has changed")
        firefox.type("//input[@type='file']", file)
        firefox.expect("4 nodes · 1 start · 1 target")
        press("Solve")
        press("Play")
        firefox.expect("2 of 2 steps")
        press("Download CSV")
        wait_until(lambda: any("Ç" in f.read_text() for f in profile.glob("j*.csv")), "the plan")
        assert next(profile.glob("j*.csv")).read_text().startswith("\ufeffstep,")

        firefox.send("Refresh")
        press("Edit")
        firefox.expect("4 nodes · 1 start · 1 target")
        press("Jobs")
        firefox.type("//input[@type='search']", "ROADS")
        press("roads.csv")
        press("Delete")
        firefox.click("//dialog//button[.='Delete']")
        firefox.expect("No jobs to show.")
        press("API")
        firefox.expect("POST /v1/preview")
        press("openapi.json")
        firefox.expect("openapi")
