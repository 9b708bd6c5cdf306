"""Serves the page to this machine alone."""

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
    "SOLARA_MODE": "production",  # otherwise it watches files, and its page calls home
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # the browser gets the scripts from this server
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "shiftbid",
    "SOLARA_THEME_VARIANT": "light",  # the figures are drawn for white
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}


def serve(launch: Launch, port: int, ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. Port 0 is any free one. `ready` is told the address once it can be opened."""
    if not all(map(find_spec, _NEEDED)):
        raise missing_extra("dashboard", "The dashboard")
    with _listen(port) as listener:
        os.environ.update(_SOLARA)  # Solara reads its settings when it is imported
        # One is about a part of Mesa that is not used here, the other about pages in frames.
        warnings.filterwarnings("ignore", ".*ComponentsView: `use_state`|Cookies with samesite")
        import uvicorn
        from solara.server.starlette import app
        from starlette.middleware.trustedhost import TrustedHostMiddleware
        from threadpoolctl import threadpool_limits

        from simulator.dashboard import page

        page.launch = launch
        # A web site could otherwise reach the page by pointing a name of its own at loopback.
        guarded = TrustedHostMiddleware(app, [_LOOPBACK, "localhost"])
        config = uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=2)
        with threadpool_limits(1):  # as in a stored run, whose last digits it must share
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
