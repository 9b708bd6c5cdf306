"""Serves the dashboard on the loopback address, so that only this machine can reach it."""

import errno
import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec

from scenarios import ScenarioError
from scenarios.errors import missing_extra
from simulator.dashboard.settings import Launch

_LOOPBACK = "127.0.0.1"
# Without solara_assets, Solara would fetch its scripts from the internet.
_NEEDED = ("altair", "solara", "solara_assets", "starlette", "uvicorn")
_SOLARA = {
    "SOLARA_APP": "simulator.dashboard.page",
    "SOLARA_MODE": "production",  # otherwise it watches files, and its page goes online
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # the browser gets the scripts from this server
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "shiftbid",
    "SOLARA_THEME_VARIANT": "light",  # the figures are drawn for white
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}


def serve(launch: Launch, port: int, ready: Callable[[str], None]) -> None:
    """Serve the dashboard until Ctrl-C, and call `ready` with its address once it can be opened.

    Port 0 picks any free port. Raises `ScenarioError` if the port cannot be opened.
    """
    if not all(map(find_spec, _NEEDED)):
        raise missing_extra("dashboard", "The dashboard")
    with _listen(port) as listener:
        os.environ.update(_SOLARA)  # Solara reads its settings when it is imported
        # These warnings concern a part of Mesa that is not used here, and pages in frames.
        warnings.filterwarnings("ignore", ".*ComponentsView: `use_state`|Cookies with samesite")
        import uvicorn
        from solara.server.starlette import app
        from starlette.middleware.trustedhost import TrustedHostMiddleware
        from threadpoolctl import threadpool_limits

        from simulator.dashboard import page

        page.launch = launch
        # Check the host name, or a web site could reach the page by DNS rebinding.
        guarded = TrustedHostMiddleware(app, [_LOOPBACK, "localhost"])
        config = uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=2)
        with threadpool_limits(1):  # One thread gives the same last digits as a stored run.
            ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}")
            uvicorn.Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        busy = error.errno == errno.EADDRINUSE
        cause = "is in use" if busy else f"cannot be opened ({os.strerror(error.errno or 0)})"
        raise ScenarioError(
            f"Port {port} {cause}. Choose another with --port, or any free one with --port 0."
        ) from None
