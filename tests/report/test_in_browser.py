import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

import evoforecast
from evoforecast.search import Float, minimize
from tests.samples import hourly_frame, zones_frame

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
        hourly_frame(365 + 60, future=24)
        .rename(columns={"load": NAME})
        .assign(rain=lambda table: table.temperature % 3)
    )
    model = {
        "linear": {},
        "stream-forest": {},
        "ga-mlp": {"settings": {"epochs": 3}},
    }
    settings = {
        "target": NAME,
        "known": "temperature",
        "past": "rain",
        "country": "BR",
        "test_start": "2021-04-30",
    }
    out = tmp_path_factory.mktemp("year")
    return evoforecast.run(
        frame, horizon=24, model=model, committee={"greedy": {}, "stack": {}}, workers=1, out=out, **settings
    ).report


@contextmanager
def opened(path, width):
    """The page with its charts drawn. Nothing may go wrong on it, overlap, or reach for the network."""
    if not (chromium := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=chromium, args=FLAGS), []
        page = browser.new_context(viewport={"width": width, "height": 720}, offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(path.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(chart => chart.querySelector('.main-svg'))"
        )
        yield page
        assert page.locator(".chart a").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERLAPS) == []
        assert faults == []


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_works_offline(report, width):
    assert report.stat().st_size < 10e6
    with opened(report, width) as page:
        verdict = page.locator("#verdict")
        assert NAME in verdict.inner_text()
        assert verdict.bounding_box()["y"] + verdict.bounding_box()["height"] < 640
        assert page.locator(".chart").count() > 10
        assert {"Reliability", "Coverage through time", "What the search gained"} <= set(
            page.locator("h3").all_inner_texts()
        )


def test_the_picker_shows_the_chosen_series(tmp_path):
    frame = zones_frame().replace({"zone": {"z3": NAME}})
    run = evoforecast.run(
        frame, horizon=24, target="load", by="zone", pooled=True, models="linear", workers=1, out=tmp_path
    )
    with opened(run.report, 1280) as page:
        page.select_option("select", label=NAME)
        drawn = page.evaluate("document.querySelector('label ~ .chart').data[3].y")
        assert drawn[-24:] == pytest.approx(run.series[NAME].forecast["forecast"].tolist(), rel=1e-3)


def test_the_page_of_a_forecast_has_its_fan_and_drivers(finished_run, tmp_path):
    evoforecast.predict(finished_run, hourly_frame(future=24), page=tmp_path / "page.html")
    with opened(tmp_path / "page.html", 1280) as page:
        assert {"80%", "temperature", "calendar"} <= set(page.locator(".legendtext").all_text_contents())


def test_the_page_of_a_search_shows_its_front(tmp_path):
    result = minimize(
        lambda point: (point["x"], 1 - point["x"] + point["y"]),
        {"x": Float(0, 1), "y": Float(0, 1)},
        trials=30,
        workers=1,
    )
    with opened(result.write_report(tmp_path / "search.html"), 1280) as page:
        assert any("Pareto" in title for title in page.locator("h3").all_inner_texts())
