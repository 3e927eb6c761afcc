"""The report, in a real Chromium."""

import shutil

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import sync_playwright

import mim_neo4j as mim
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from tests.oracle import THREE_STARS, Net, certain, multiplex

MARKUP = [
    '<img src=x onerror="document.title=1">',
    "</td></table><script>alert(1)</script>",
    "&amp;{{7*7}}",
]
LAYERS = ['</text><b id="x">', "a" * 300]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("no Chromium is on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def view(browser, tmp_path):
    """Open a result's report, and check that it fetches nothing and fits the screen."""

    def opened(result, width=1200):
        path, events = mim.report(result, tmp_path / "report.html"), []
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("request", lambda request: events.append(request.url))
        for event in ("dialog", "console", "pageerror"):
            page.on(event, events.append)
        page.goto(path.as_uri())
        assert events == [path.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return opened


def test_the_figures(view):
    page = view(
        mim.select(
            multiplex(THREE_STARS, certain(**{"6": "x y"})), 2, campaign=mim.Campaign(exclude=["A"])
        )
    )
    assert page.inner_text("h1") == "2 seeds reach 9 of 11 users, on average (81.8%)."
    assert page.locator(".seeds tbody tr").all_inner_texts() == ["1\tC\tL1\t5\t5", "2\tB\tL1\t4\t4"]
    assert page.locator(".figures b").all_inner_texts()[1:] == ["+29% reach", "22% from crossing"]
    assert page.inner_text("#hops .bars").split() == ["1", "5", "2", "2"]
    assert page.inner_text("#layers .bars").split() == "L1 7 of 9 L2 3 of 3".split()  # noqa: SIM905
    assert page.get_attribute("polyline.plan", "points") == "0.00,100.00 50.00,50.00 100.00,10.00"
    assert page.locator(".bridge .who").all_inner_texts() == []  # 6 has contacts in one layer only


@pytest.mark.parametrize("width", [1200, 360])
def test_markup_in_ids_stays_text(view, width):
    users = [*MARKUP, "w" * 500]
    edges = [(user, f"{rank}-{i}") for rank, user in enumerate(users) for i in range(5 - rank)]
    result = mim.select({name: np.array(edges) for name in LAYERS}, 4)
    page = view(result, width)
    assert page.locator("script, img, #x").count() == 0
    assert page.locator(".seeds td:nth-child(2)").all_inner_texts()[:3] == MARKUP
    assert page.locator(".map text").first.text_content() == LAYERS[0]


@pytest.mark.parametrize(
    "question",
    [
        {"k": 9, "algorithm": "degree", "max_hops": 0},
        {"reach": 5, "campaign": mim.Campaign(already_active=["A"])},
        {"k": 1, "campaign": mim.Campaign(candidates=["A"], audience=["5"])},
        {
            "budget": 0.5,
            "campaign": mim.Campaign(costs={"A": 0, "C": 0.25}, values={"5": 1e7, "1": 1e-3}),
        },
    ],
)
def test_corner_cases(view, question):
    text = view(mim.select(multiplex(THREE_STARS), **question), 360).content().lower()
    assert "nan" not in text.partition("</style>")[2]


def test_many_layers(view):
    page = view(mim.select(mim.generate("erdos-renyi", layers=9, size=60), 30), 360)
    assert page.locator(".map circle.all").count() == 6
    assert page.locator(".seeds tbody tr").count() == 30


def test_size_for_a_million_users(tmp_path):
    users = 1_000_000
    ends = np.random.default_rng(0).integers(users, size=(2, users // 2), dtype=np.int32)
    layer = RawLayer("all", pa.array(np.arange(users)).cast(pa.large_string()), *ends)
    graph = build_multiplex(RawMultiplex("million", (layer,)))
    result = mim.select(graph, 5000, algorithm="degree", tuning=mim.Tuning(simulations=4))
    assert mim.report(result, tmp_path / "report.html").stat().st_size < 3_000_000


@pytest.mark.parametrize("width", [1200, 360])
def test_the_histogram_and_the_scenarios(view, width):
    graph = multiplex(Net("ic", [(MARKUP[0], "a", 0.5), (MARKUP[0], "b", 0.5)]))
    page = view(mim.select(graph, 1, scenarios=["weights=1"]), width)
    heights = [bar.bounding_box()["height"] for bar in page.locator(".histogram i").all()]
    assert np.array(heights) / max(heights) == pytest.approx([0.5, 1, 0.5], abs=0.03)
    assert page.locator("#stress tr").all_inner_texts()[2] == "weights=1\t3\t3\t100%"
    assert MARKUP[0][:20] in page.inner_text("#stress")
    assert page.locator("#no-forecast").count() == 0


@pytest.mark.parametrize("width", [1200, 360])
def test_the_report_on_a_blocking(view, width):
    graph = multiplex(Net("ic", [(MARKUP[0], MARKUP[1]), (MARKUP[1], MARKUP[2])]))
    page = view(mim.block(graph, [MARKUP[0]], 1), width)
    assert "from 3 to 1 users" in page.inner_text("h1")
    assert page.locator(".seeds tbody tr").all_inner_texts() == [f"1\t{MARKUP[1]}\t100.0%"]
    assert "is no forecast" in page.inner_text("header")
