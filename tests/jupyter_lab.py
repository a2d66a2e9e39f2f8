"""Driving notebook 09 in a JupyterLab of its own, on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "09_explore.ipynb"
# The last three keep JupyterLab from asking outside for news, updates or extensions.
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@contextmanager
def explore(page, folder):
    """Open the notebook in `page` and run it, until both charts are there."""
    shutil.copy(NOTEBOOK, folder)
    private = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"]
    environment = os.environ | dict.fromkeys(private, str(folder / "jupyter")) | {"JUPYTER_TOKEN": secrets.token_hex()}
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        page.set_default_timeout(120_000)
        page.set_viewport_size({"width": 1280, "height": 3200})
        page.goto(f"{_address(folder, server)}lab/tree/{NOTEBOOK.name}?token={environment['JUPYTER_TOKEN']}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        page.locator("img.widget-image").nth(1).wait_for()
        yield
    finally:
        server.terminate()
        server.wait(60)


def set_slider(page, description, value):
    readout = page.locator(".widget-slider", has_text=description).locator(".widget-readout")
    readout.fill(str(value))
    readout.press("Enter")


def _address(folder, server):
    for _ in range(1200):
        for path in (folder / "jupyter").glob("jpserver-*.json"):
            if text := path.read_text():
                return json.loads(text)["url"]
        assert server.poll() is None, (folder / "log").read_text()
        time.sleep(0.1)
    raise TimeoutError("JupyterLab did not start")
