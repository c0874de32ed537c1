"""A notebook in JupyterLab, on the loopback address, driven through the system's Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Locator, Page, sync_playwright

from sparseis.io.package_files import write_notebooks
from sparseis.survey.commands.lab import lab_command

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 150_000  # ms
LIVE_PICTURE = "img.widget-image"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_SETTINGS = {
    # Otherwise only the cells in view are on the page.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def open_in_lab(name: str, folder: Path) -> Iterator[Page]:
    """Write the course into `folder` as `sparseis lab` does, and yield the page of a notebook."""
    write_notebooks(folder / "course", solutions=True, overwrite=False)
    with _server(folder) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1200})
        page.set_default_timeout(PATIENCE)
        page.goto(f"{address}lab/tree/{name}.ipynb?token={token}")
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
        page.wait_for_function(f"{session}?.kernel?.status == 'idle'")
        yield page
        browser.close()


def command(page: Page, name: str) -> None:
    """Run one of JupyterLab's commands, such as "notebook:run-all-cells", and wait for its end."""
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => null)", name)


def slider_panels(page: Page) -> list[Locator]:
    return page.locator(".jp-OutputArea-output", has=page.locator(LIVE_PICTURE)).all()


def move_slider(panel: Locator, index: int) -> float:
    """Drag a slider to the other half of its range, and return the seconds to a new picture."""
    handle, mouse = panel.locator(".noUi-handle").nth(index), panel.page.mouse
    handle.hover()
    box, track = handle.bounding_box(), panel.locator(".noUi-base").nth(index).bounding_box()
    is_left = box["x"] + box["width"] / 2 < track["x"] + track["width"] / 2
    mouse.down()
    mouse.move(track["x"] + (0.75 if is_left else 0.25) * track["width"], box["y"] + 5, steps=4)
    return seconds_to_new_picture(panel, mouse.up)


def seconds_to_new_picture(panel: Locator, action: Callable[[], None]) -> float:
    picture = panel.locator(LIVE_PICTURE)
    before, start = picture.get_attribute("src"), time.perf_counter()
    action()
    panel.page.wait_for_function(
        "([image, before]) => image.getAttribute('src') != before && image.complete"
        " && image.naturalWidth",
        arg=[picture.element_handle(), before],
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
    start = [*lab_command(folder / "course"), "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    start += ["--port=0", "--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(start, cwd=folder, env=environment, stdout=log, stderr=log)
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
