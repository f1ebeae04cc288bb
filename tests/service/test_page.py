"""The token, and the page in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import optcensus as oc
from servers import Server

TOKEN = "s3cret-token"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("locked") / "studies.db", TOKEN) as server:
        yield server


def test_data_needs_the_token(locked):
    for path, status in [
        ("/v1/studies", 401),
        ("/metrics", 401),
        ("/openapi.json", 401),
        ("/health", 200),
        ("/", 200),
    ]:
        assert locked.http.get(path, headers={"authorization": "Bearer wrong"}).status_code == status
    with pytest.raises(ValueError, match="token"):
        oc.RemoteCensus(locked.url, "z", token="wrong")
    assert oc.RemoteCensus(locked.url, "z", token=TOKEN).runs == 0


def test_the_page_follows_a_study_and_shows_markup_as_text(locked, tmp_path):
    browser = (
        shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("there is no Chromium here")
    )
    markup = "<img src=x onerror=\"document.title='hacked'\">"
    locked.create("live")
    locked.report("live", {"optimum": markup, "value": -1.5})
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        expect.set_options(timeout=30_000)
        page.goto(locked.url)
        page.fill("#token", TOKEN)
        page.click("form button")
        page.get_by_role("link", name="live").click()
        expect(page.locator("#verdict")).to_contain_text("Keep going")
        expect(page.locator("#best")).to_contain_text("<img src=x")
        locked.report("live", *({"optimum": n * n % 23, "value": 0} for n in range(1500)))
        expect(page.locator("#verdict")).to_contain_text("Stopped")
        expect(page.locator("#found")).to_have_text("13")
        expect(page.locator("polyline")).to_have_count(5)
        expect(page.locator("#leaders tr")).to_have_count(10)
        expect(page.locator("#leaders td").first).to_have_text("-1.5")
        with page.expect_download() as download:
            page.click("#export")
        download.value.save_as(tmp_path / "live.csv")
        assert oc.estimate(tmp_path / "live.csv")["runs"][0] == 1501
        page.screenshot(full_page=True, path=tmp_path / "page.png")
        for number in range(101):
            locked.create(f"many-{number:03}")
        locked.report("many-100", {"run": 2, "optimum": "a"})
        page.goto(f"{locked.url}/#many-100")
        expect(page.locator("#name")).to_have_text("many-100")
        expect(page.locator("#stall")).to_contain_text("waits for run 1")
        assert (page.title(), page.locator("img").count(), errors) == ("optcensus", 0, [])
    assert all(url.removeprefix("blob:").startswith(locked.url) and TOKEN not in url for url in requests)
