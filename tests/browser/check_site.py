"""Open every page of a built book in the system's Chromium, with the network blocked.

``make browser`` runs this. ``LOSSNETS_SITE`` is the site's folder, and ``CHROMIUM`` the browser if
it is not on the path.
"""

import os
import re
import shutil
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

SITE = Path(os.environ.get("LOSSNETS_SITE", "_build/html")).resolve()
PAGES = sorted(
    path.relative_to(SITE).as_posix()
    for path in SITE.rglob("*.html")
    if not path.relative_to(SITE).parts[0].startswith("_")
)
PROSE = """() => {
    const copy = document.querySelector("article, main").cloneNode(true);
    copy.querySelectorAll("pre, code, script, mjx-container").forEach(node => node.remove());
    return copy.textContent;
}"""
TOO_WIDE = """() => [...document.querySelectorAll("article .math")].filter(formula => {
    const room = formula.closest("div, p, li, td, dd").clientWidth;
    return formula.querySelector("mjx-math").getBoundingClientRect().width > room + 1;
}).map(formula => formula.textContent)"""
RAW = re.compile(r"\\[A-Za-z(\[]|\$|\{(doc|cite|download)\b|\*\*[A-Z]|\| *:?--|\bnan\b")


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def origin():
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, origin):
    """A page that fails its test on any error, and on any request for another host."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.route(lambda url: not url.startswith(origin), lambda route: route.abort())
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
    yield page
    found = list(faults)
    page.close()
    assert not found


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text("utf-8")))


def test_the_site_is_whole():
    assert "index.html" in PAGES
    assert sum(name.startswith("notebooks/") for name in PAGES) > 20


@pytest.mark.parametrize("name", PAGES)
def test_page(page, origin, name):
    page.goto(f"{origin}/{name}", wait_until="load")
    page.evaluate("() => window.MathJax?.startup?.promise?.then(() => true)")
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert page.locator(".output.stderr, .output.traceback, .problematic").count() == 0
    prose = page.evaluate(PROSE)
    assert not [prose[max(m.start() - 30, 0) : m.end() + 30] for m in RAW.finditer(prose)]

    images = "images => images.map(i => [i.src, i.naturalWidth, i.alt])"
    for source, width, alt in page.locator("article img").evaluate_all(images):
        assert width > 0, source
        assert len(alt.split()) >= 4, source

    for link in set(page.locator("a[href]").evaluate_all("links => links.map(a => a.href)")):
        if link.startswith(origin):
            parts = urlsplit(link)
            target = SITE / unquote(parts.path).lstrip("/")
            assert target.is_file(), link
            assert not parts.fragment or unquote(parts.fragment) in anchors(target), link

    for answer in page.locator("details.answer").all():
        assert not answer.locator(".cell").first.is_visible()
        answer.locator("summary").first.click()
        assert answer.locator(".cell_output").first.is_visible()

    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(TOO_WIDE) == []
        for claims in page.locator("table:has(td .verdict)").all():
            assert claims.evaluate("table => table.scrollWidth <= table.clientWidth + 1")


def test_search_finds_slice(page, origin):
    page.goto(f"{origin}/search.html?q=slice")
    page.locator("#search-results a[href*='links/small-network']").first.wait_for()
    page.wait_for_load_state("networkidle")
    assert "slice" in page.locator("#search-results").inner_text()
