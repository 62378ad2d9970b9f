import shutil

import pytest
from playwright.sync_api import sync_playwright

import evoforecast
from tests.samples import hourly_frame

NAME = "<script>alert(1)</script><a href='x'>y</a>"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
OVERLAPS = """() => {
  const clash = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  const pairs = (selector) => {
    const all = [...document.querySelectorAll(selector)]
      .map(e => [e.textContent.slice(0, 30), e.getBoundingClientRect()]);
    return all.flatMap(([name, box], n) =>
      all.slice(n + 1).filter(([, other]) => clash(box, other)).map(([other]) => [name, other]));
  };
  return [...pairs("header, nav, h2, .blocks > *"),
    ...pairs("h3, main p, .legend, .infolayer > g > text, .ytick text")];
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A year-long hourly backtest."""
    frame = (
        hourly_frame(365 + 60, future=24).rename(columns={"load": NAME}).assign(rain=lambda own: own.temperature % 3)
    )
    model = {
        "linear": {},
        "stream-forest": {},
        "ga-mlp": {"search": {"population": 2, "generations": 2}, "settings": {"epochs": 3}},
    }
    settings = {
        "target": NAME,
        "known": "temperature",
        "past": "rain",
        "country": "BR",
        "test_start": "2021-04-30",
        "effort": "quick",
    }
    out = tmp_path_factory.mktemp("year")
    return evoforecast.run(
        frame, horizon=24, model=model, committee={"greedy": {}, "stack": {}}, workers=1, out=out, **settings
    ).report


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (360, 640)])
def test_the_report_works_offline(report, width, height):
    if not (chromium := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("Chromium is not on PATH")
    assert report.stat().st_size < 10e6
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=chromium, args=FLAGS), []
        page = browser.new_context(viewport={"width": width, "height": height}, offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(report.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(chart => chart.querySelector('.main-svg'))"
        )
        verdict = page.locator("#verdict")
        assert NAME in verdict.inner_text()
        assert verdict.bounding_box()["y"] + verdict.bounding_box()["height"] < height
        assert page.locator(".chart").count() > 10
        assert page.locator(".chart a").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERLAPS) == []
        assert faults == []
