"""The page in headless Chromium."""

import shutil

import pytest
import sample_results as samples

from drawcheck.reports import render_html, write_reports

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def show(browser, tmp_path):
    def open_page(text, width=1200, **options):
        (tmp_path / "page.html").write_text(text, "utf-8")
        page = browser.new_page(viewport={"width": width, "height": 720}, offline=True, **options)
        page.requested = []
        page.on("request", lambda request: page.requested.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    for context in browser.contexts:
        context.close()


def style(locator, name):
    return locator.first.evaluate("(node, name) => getComputedStyle(node)[name]", name)


def test_the_page_fetches_nothing_and_runs_nothing(show):
    # The page's own policy would hide a name that escaped.
    page = show(render_html(samples.hostile()), bypass_csp=True)
    assert page.requested == [page.url]
    assert page.title().startswith("FAIL")
    assert page.locator("script, img, [onerror]").count() == 0
    assert samples.HOSTILE_SHOWN in page.locator("#subject-1 h2").inner_text()


@pytest.mark.parametrize("width", [375, 768])
def test_nothing_scrolls_sideways(show, width):
    for result in (samples.mixed(), samples.compared(), samples.hostile("W" * 300)):
        page = show(render_html(result), width)
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_first_screen_has_the_verdict_and_links_to_the_surprises(show):
    page = show(render_html(samples.mixed()), java_script_enabled=False)
    assert page.locator("h1").inner_text() == "Fail"
    for name in ("cut-normal", "toothless", "crashed", "starved"):
        link = page.get_by_role("link", name=name)
        assert link.bounding_box()["y"] < 700
        assert name in page.locator(link.get_attribute("href")).locator("h2").inner_text()


def test_folded_checks_open_without_javascript_and_always_print(show):
    page = show(render_html(samples.mixed()), java_script_enabled=False)
    table = page.locator("#subject-5 table")
    assert not table.is_visible()
    page.emulate_media(media="print")
    assert table.is_visible()
    page.emulate_media(media="screen")
    page.locator("#subject-5 summary").click()
    assert table.is_visible()


def test_page_and_pictures_go_dark_on_screen_and_stay_light_on_paper(show):
    page = show(render_html(samples.mixed()), color_scheme="dark")
    for media, paper in (("screen", "rgb(20, 24, 29)"), ("print", "rgb(255, 255, 255)")):
        page.emulate_media(media=media)
        assert style(page.locator(".drawcheck"), "backgroundColor") == paper
        assert style(page.locator("svg rect"), "color") == paper


def test_an_image_file_has_its_own_background_and_keeps_its_labels_inside(show, tmp_path):
    write_reports(samples.compared(), tmp_path)
    page = show("", color_scheme="dark")
    for image in (tmp_path / "report-figures").iterdir():
        page.goto(image.as_uri())
        assert style(page.locator("rect"), "color") == "rgb(20, 24, 29)"
        assert page.evaluate(
            """() => [...document.querySelectorAll('text')].map(t => t.getBBox()).every(b => {
                const all = document.documentElement.viewBox.baseVal;
                return b.x >= 0 && b.y >= 0
                    && b.x + b.width <= all.width && b.y + b.height <= all.height })"""
        )


def test_the_notebook_fragment_styles_nothing_outside_itself(show):
    page = show(samples.mixed()._repr_html_())
    selectors = page.evaluate(
        """() => { const all = rules => [...rules].flatMap(
                r => r.selectorText ? r.selectorText.split(',') : all(r.cssRules));
            return [...document.styleSheets].flatMap(sheet => all(sheet.cssRules)) }"""
    )
    assert len(selectors) > 20
    assert all(selector.strip().startswith(".drawcheck") for selector in selectors)
    assert page.locator("[id], a").count() == 0
