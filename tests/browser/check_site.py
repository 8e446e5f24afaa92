"""Open every page of a built book."""

import re
import zipfile
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from built_site import PAGES, SITE

from lossnets._installation import ROOT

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


def test_the_front_page_offers_a_source_that_is_the_whole_project(page, origin):
    page.goto(f"{origin}/index.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the source").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        files = {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}
    assert {"Makefile", "requirements.txt", "src/lossnets/__init__.py"} <= set(files)
    assert [name for name, content in files.items() if (ROOT / name).read_bytes() != content] == []
