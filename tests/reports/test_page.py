"""The HTML report in a real browser, and the charts on their own."""

import shutil
import subprocess
import sys

import pytest
from matplotlib.figure import Figure

from batchwright import (
    Design,
    Evaluator,
    InputError,
    Offer,
    Plant,
    PowerLaw,
    Result,
    Sizing,
    Stage,
    Step,
    charts,
    design,
    explain,
    load,
    rate,
    simulate,
    write_report,
)
from tests.plants import random_recipe
from tests.schedule.by_hand import pump, running, step, tank, through, vessels

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
FAULTY_LABELS = """() => [...document.querySelectorAll("figure svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect(), faults = [];
    const labels = [...svg.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
    labels.forEach(([text, a], i) => {
        if (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom)
            faults.push("cut off: " + text);
        for (const [other, b] of labels.slice(i + 1))
            if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
                && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1)
                faults.push(text + " on " + other);
    });
    return faults;
})"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    with api.sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield started
        started.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and checks what must hold for every page."""

    def open_report(result):
        path = tmp_path / "report.html"
        write_report(result, path)
        page, events, requests = browser.new_page(), [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happened: events.append(happened))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert (events, requests) == ([], [path.as_uri()])
        assert page.evaluate(FAULTY_LABELS) == []
        return page

    return open_report


@pytest.fixture(scope="module")
def large():
    plant = Plant.from_recipe(load(random_recipe(1, 20, 12, ["tanks"], tanks=3), ["horizon=1e6"]))
    plant = plant.with_tanks(name for name, stage in plant.stages.items() if stage.optional)
    evaluator = Evaluator(plant.replace(*(s.with_counts(2, 3) for s in plant.built if s.kind == "batch")))
    return Result(Design.rated(evaluator, Sizing(evaluator.upper)), "feasible")


@pytest.mark.parametrize("name", ["penicillin", "retrofit", "large"])
def test_the_page_has_every_chart_and_the_answer_first(opened, request, name):
    result = request.getfixturevalue(name)
    page = opened(result)
    assert page.locator("body > :nth-child(2)").inner_text().startswith(f"Cost {result.objective:,.0f}")
    for kind in ("flowsheet", "cost", "use", "year", "moves", "convergence"):
        assert page.locator(f"figure.{kind} svg").bounding_box()["width"] > 500
    assert page.locator("figure.occupancy svg").count() == len(result.products)
    assert page.locator("figure.levels svg").count() == (name != "retrofit")
    assert set(result.stages) <= set(page.locator("figure.flowsheet text").all_text_contents())


def test_a_page_with_every_kind_of_bar_keeps_its_labels_apart(opened):
    stages = {"pot": vessels(300, cleaning=1), "mixer": vessels(300), "spinner": vessels(100, turnaround=1)}
    stages |= {"pump": pump(300), "tank": tank(300, rule="largest"), "dryer": vessels(200)}
    fed = step("pot", 3, fed_by={"brine": [step("mixer", 2), through("pump")]})
    route = [step("pot", 2), fed, step("spinner", 1, loads=3), step("tank"), step("dryer", 7.7)]
    page = opened(Result(running(stages, (6000, route)), "feasible"))
    words = set(page.locator("figure.occupancy text").all_text_contents())
    assert {"side route", "transfer", "turnaround", "cleaning", "waiting", "tank level"} <= words


def test_names_stay_text_in_the_page(opened, odd_names):
    page = opened(odd_names)
    assert page.title() == page.locator("h1").inner_text() == "<i>&amp; {{ 7 * 7 }}"
    assert page.locator("b, i, script").count() == 0
    for kind in ("flowsheet", "cost", "use", "year", "occupancy"):
        labels = " ".join(page.locator(f"figure.{kind} text").all_text_contents())
        assert all(name in labels for name in ("<b>", "$x$", "[red]", "反应釜 $\\nosuch$"))


def test_an_infeasible_result_has_a_page_that_says_why(opened, odd_recipe):
    answer = opened(design(load(odd_recipe, ["horizon=10"]))).locator(".answer").inner_text()
    assert answer.startswith("No feasible design.") and "size.max" in answer


def test_a_plant_that_makes_nothing_has_a_page(opened, odd_recipe):
    products = {name: product | {"shortfall_cost": 1} for name, product in odd_recipe["products"].items()}
    page = opened(rate(odd_recipe | {"products": products}))
    assert "Nothing is made." in page.locator("figure.use").text_content()


def test_a_stage_that_a_move_added_is_drawn_and_simulated(penicillin):
    plant = penicillin.design.plant
    extra = Stage("polisher", offer=Offer(1, 50, PowerLaw(0, 1000, 0.5)), size_unit="m3")
    route = [*plant.steps("veterinary"), Step("polisher", 0.01, time=PowerLaw(2))]
    evaluator = Evaluator(plant.with_stage(extra, {"veterinary": route}))
    result = Result(Design.rated(evaluator, Sizing(evaluator.upper)), "feasible")
    figures = [chart(result) for chart in (charts.flowsheet, charts.cost_by_stage, charts.fill_and_time_use)]
    for figure in [*figures, charts.occupancy(result, "veterinary")]:
        assert ">polisher<" in charts.to_svg(figure)


def test_each_chart_returns_a_figure_that_a_notebook_can_show(penicillin):
    for name in set(charts.__all__) - {"to_svg"}:
        figure = getattr(charts, name)(penicillin)
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match='Did you mean "veterinary"'):
        charts.occupancy(penicillin, "vetinary")


def test_results_show_as_escaped_tables_in_a_notebook(odd_names):
    for shown in (odd_names, simulate(odd_names), explain(odd_names, time_limit=0)):
        html = shown._repr_html_()
        assert "<table>" in html and "&lt;script&gt;" in html
        assert "<script>" not in html and "<b>" not in html


def test_nothing_heavy_is_imported_until_it_is_needed():
    script = """import sys
from batchwright.hooks.loading import load_plugins
load_plugins()
assert not {"matplotlib", "jinja2", "openpyxl"} & set(sys.modules)
import batchwright.charts
assert "matplotlib.pyplot" not in sys.modules"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
