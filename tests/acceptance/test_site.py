"""The manual's site, read from disk in a real browser that has no network."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from course import EVERY, ROOT
from playwright.sync_api import sync_playwright
from tools import lab

pytestmark = pytest.mark.skipif(not lab.CHROMIUM, reason="chromium is not on the PATH")
PHONE = {"width": 375, "height": 740}
# Whatever is wrong with the open page.
FAULTS = """async () => {
    await window.MathJax?.startup?.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const lacksText = image => !/ /.test(image.alt);  // Sphinx falls back on the file's name
    return [
        ...all("article img").filter(lacksText).map(image => `no alt text: ${image.src}`),
        ...all("article img").filter(image => !image.naturalWidth).map(image => image.src),
        ...all(".math:not(:has(mjx-container)), mjx-merror").map(maths => maths.textContent),
        ...(document.documentElement.scrollWidth > innerWidth ? ["wider than the screen"] : []),
    ];
}"""


def faults_of(page, path):
    page.goto(path.as_uri())
    links = re.findall(r'<a [^>]*href="([^"#:]+)["#]', page.content())
    missing = [link for link in links if not (path.parent / unquote(link)).exists()]
    return missing + page.evaluate(FAULTS)


def test_every_page_fits_a_phone_and_needs_no_network(tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", "docs", ".", site]
    subprocess.run(build, cwd=ROOT, check=True)
    notebooks = [site / path.relative_to(ROOT).with_suffix(".html") for path in EVERY]
    pages = [site / "index.html", *notebooks, *sorted(site.glob("docs/**/*.html"))]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=lab.CHROMIUM, args=lab.QUIET)
        page, asked = browser.new_page(viewport=PHONE, offline=True), []
        page.on("request", lambda request: asked.append(request.url))
        faults = {path.name: faults_of(page, path) for path in pages}
        assert {name: found for name, found in faults.items() if found} == {}

        page.goto(notebooks[1].as_uri())
        page.locator("mjx-container").first.wait_for()
        page.goto((site / "search.html").as_uri() + "?q=checkshots")
        page.locator("#search-results a", has_text="Tie a well").first.wait_for()
        page.goto((site / notebooks[1].name).as_uri())  # the name that `make html` has always used
        page.wait_for_url(notebooks[1].as_uri())
    assert [url for url in asked if not url.startswith(("file:", "data:"))] == []
    assert not any(str(ROOT) in Path(path).read_text(encoding="utf-8") for path in pages)
