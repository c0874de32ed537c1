"""A notebook in JupyterLab, on the loopback address, driven through the system's Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import Page, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 150_000  # ms
LIVE_PICTURE = "img.widget-image"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_SETTINGS = {
    # Otherwise only the cells in view are on the page.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def run_in_lab(notebook: nbformat.NotebookNode, folder: Path) -> Iterator[Page]:
    """Open the `notebook` with no outputs, run all of it, and yield the page."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, folder / "lesson.ipynb")
    with _server(folder) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1200})
        page.set_default_timeout(PATIENCE)
        page.goto(f"{address}lab/tree/lesson.ipynb?token={token}")
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
        page.wait_for_function(f"{session}?.kernel?.status == 'idle'")
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        yield page
        browser.close()


def move_slider(page: Page, index: int, pixels: int) -> float:
    """Drag a slider, and return the seconds from its release to a new picture."""
    handle, picture = page.locator(".noUi-handle").nth(index), page.locator(LIVE_PICTURE)
    handle.hover()
    box, before = handle.bounding_box(), picture.get_attribute("src")
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + pixels, box["y"] + box["height"] / 2, steps=4)
    start = time.perf_counter()
    page.mouse.up()
    page.wait_for_function(
        "([selector, before]) => { const image = document.querySelector(selector);"
        " return image.getAttribute('src') != before && image.complete && image.naturalWidth }",
        arg=[LIVE_PICTURE, before],
    )
    return time.perf_counter() - start


@contextmanager
def _server(folder: Path) -> Iterator[tuple[str, str]]:
    """Yield the address and token of a server that keeps all its state in `folder`."""
    for name, values in _SETTINGS.items():
        path = folder / f"settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    places = {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "workspaces"}
    places |= {f"JUPYTER_{name.upper()}_DIR": name for name in ("runtime", "config", "data")}
    environment = os.environ | {key: str(folder / name) for key, name in places.items()}
    token = environment["JUPYTER_TOKEN"] = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--port=0", "--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield _address(folder, server), token
    finally:
        server.terminate()
        server.wait()


def _address(folder: Path, server: subprocess.Popen) -> str:
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        for path in folder.glob("runtime/jpserver-*.json"):
            if (text := path.read_text()).rstrip().endswith("}"):
                return json.loads(text)["url"]
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(folder / 'server.log').read_text()}")
