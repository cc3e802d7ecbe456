import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from samples import EXAMPLE, mixture, read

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
    assert not complaints and page.locator("script").count() == 1 and page.title() != "ran"
    assert page.locator("h2").first.inner_text() == "Warnings"
    assert HOSTILE in page.locator(".warnings").inner_text()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.get_by_text("Every sample's proportions").click()
    sample = result.proportions.index[0]
    row = page.locator("details tr", has=page.get_by_text(sample, exact=True)).first
    assert f"{result.proportions.iloc[0, 0]:.1%} ({result.lower.iloc[0, 0]:.1%} to" in (
        row.inner_text()
    )
    assert "Finotello" in page.locator("#methods ~ ul").inner_text()
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_tumour_report_opens_with_the_answer_and_its_table_works(page, tmp_path):
    (folder := tmp_path / "private folder").mkdir()
    read(EXAMPLE).assign(empty=0.0).to_csv(folder / "bulk.tsv", sep="\t")
    result = deconv.deconvolve(folder / "bulk.tsv", tumour=True, units="counts")
    result.write(path := tmp_path / "report.html")
    assert "bulk.tsv" in path.read_text() and "private folder" not in path.read_text()
    page.goto(path.as_uri())
    cancer = f"{result.proportions['Other'].mean():.0%} cancer cells"
    assert cancer in page.locator("#answer").inner_text()

    table = page.locator(".sortable").first
    shown = table.locator("tbody tr:visible th").all_inner_texts
    assert shown()[0] == "empty" and len(shown()) == 7
    table.get_by_role("button", name="Other").click()
    ranked = list(result.proportions["Other"].dropna().sort_values().index)
    assert shown()[:6] in (ranked, ranked[::-1])
    table.get_by_role("checkbox").check()
    assert shown() == ["empty"]
    table.get_by_role("checkbox").uncheck()
    table.get_by_role("searchbox").fill(ranked[2].lower())
    assert shown() == [ranked[2]]


def test_the_metadata_may_be_a_pipe(cli, tmp_path):
    mixture(6).to_csv("bulk.tsv", sep="\t")
    reader, writer = os.pipe()
    os.write(writer, b"sample,arm\ns1,a\ns2,a\ns3,a\ns4,b\ns5,b\ns6,b\n")
    os.close(writer)
    ran = cli("run", "--mixture=bulk.tsv", f"--metadata=/dev/fd/{reader}", "--report=r.html")
    os.close(reader)
    assert ran.status == 0 and "Compared by arm" in (tmp_path / "r.html").read_text()


def test_groups_get_their_boxes_and_tests(page, cli, tmp_path):
    bulk = mixture(20)
    shares = deconv.deconvolve(bulk).proportions
    arms = (shares["B.cells"] > shares["B.cells"].median()).map({True: HOSTILE, False: "low"})
    bulk.to_csv("bulk.tsv", sep="\t")
    arms.rename("arm").to_csv(tmp_path / "arms.csv")
    run = ["run", "--mixture=bulk.tsv", "--metadata", tmp_path / "arms.csv"]
    assert "add --report" in cli(*run).err
    assert "no column called 'sex'" in cli(*run, "--groupby=sex", "--report=r.html").err
    assert cli(*run, "--groupby=arm", "--report=r.html").status == 0
    page.goto((tmp_path / "r.html").as_uri())

    assert not page.get_by_role("checkbox").first.is_visible()  # No sample is flagged.
    assert page.title() != "ran" and str(tmp_path) not in page.content()
    assert HOSTILE in (said := page.locator("#groups + p").inner_text()) and "'B.cells'" in said
    assert page.locator("#groups ~ img").first.evaluate("image => image.naturalWidth") > 0
    q = deconv.compare_groups(shares, arms)["q_value"].min()
    cells = page.locator("tr.found").first.inner_text().split()
    assert (cells[0], cells[-1]) == ("B.cells", f"{q:.2g}")
