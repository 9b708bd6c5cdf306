import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

# This script runs the command, and logs each address that the server looks up or connects to.
WATCHED = """
import sys
log = open(sys.argv.pop(1), "w", buffering=1)
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        address = arguments[1][0] if event == "socket.connect" else arguments[0]
        if address != "127.0.0.1":
            print(address, file=log)
            raise OSError("there is no internet")
sys.addaudithook(watch)
from simulator.cli import main
main()
"""


@contextmanager
def serving(folder, *arguments):
    command = [sys.executable, "-c", WATCHED, folder / "contacts", "dashboard", *arguments]
    # Solara keeps quiet under pytest, which would hide what it does for a user.
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    with (
        (folder / "errors").open("w") as errors,
        subprocess.Popen(
            [*command, "--port", "0", "--json"],
            env=environment | {"SOLARA_HOME": str(folder)},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as server,
    ):
        try:
            printed = "".join(server.stdout.readline() for _ in range(4))
            assert printed, (folder / "errors").read_text()
            yield json.loads(printed)["url"]
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
            assert server.stdout.read() == ""
        finally:
            server.kill()
    assert (folder / "contacts").read_text() == ""
    assert "Traceback" not in (folder / "errors").read_text()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    pytest.importorskip("solara_assets", reason="the dashboard extra is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    playwright.expect.set_options(timeout=45_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    """On leaving, checks that Ctrl-C ends the server cleanly and that it contacted nobody."""
    with serving(tmp_path_factory.mktemp("dashboard"), "three-bus", "--set", "seed=5") as url:
        yield url


@pytest.fixture
def page(browser, address):
    """On leaving, checks that the page asked its own server for everything, and got it."""
    context = browser.new_context(viewport={"width": 1400, "height": 950})
    context.set_default_timeout(45_000)
    page, requests, faults = context.new_page(), [], []

    def only_own(route):
        requests.append(route.request.url)
        route.continue_() if route.request.url.startswith(address) else route.abort()

    context.route("**/*", only_own)
    page.on("websocket", lambda socket: requests.append(socket.url.replace("ws:", "http:", 1)))
    page.on("response", lambda answer: answer.status >= 400 and faults.append(answer.url))
    page.on("pageerror", faults.append)
    page.goto(address)
    page.locator("#round").wait_for()
    yield page
    context.close()
    assert requests
    assert [url for url in requests if not url.startswith(f"{address}/")] == []
    assert faults == []
