import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from samples import mixture

import deconv

HOSTILE = "<script>document.title='ran'</script><img src=x>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture
def page():
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=browser, args=QUIET).new_page()


def test_the_report_in_a_browser(page, tmp_path):
    result = deconv.deconvolve(mixture().assign(**{HOSTILE: 0.0}), bootstrap=10, permutations=30)
    result.write(path := tmp_path / "report.html")
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(path.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not complaints and not page.locator("script").count()
    assert page.locator("h2").first.inner_text() == "Warnings"
    assert HOSTILE in page.locator(".warnings").inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    page.get_by_text("Every sample's proportions").click()
    first = page.locator("details td").first.inner_text()
    assert first.startswith(
        f"{result.proportions.iloc[0, 0]:.1%} ({result.lower.iloc[0, 0]:.1%} to"
    )
    assert "Finotello" in page.locator("#methods ~ ul").inner_text()
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
