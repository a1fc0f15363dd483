"""Serving on loopback, to this machine's own pages alone."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, OutputTransform

from netplan.case.case import Case
from netplan.live.geography import Geography
from netplan.live.tab import Tab
from netplan.live.worker import Opening, Worker
from netplan.runtime.errors import InputError

_LOOPBACK = "127.0.0.1"
# Bokeh's page and its callbacks are inline scripts.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' {}; frame-ancestors 'none'; "
    "form-action 'none'; base-uri 'none'"
)


class _Guarded(BokehTornado):
    """A web page can make a browser ask for a local port, under its own origin or under a name that it controls."""

    hosts: tuple[str, ...] = ()

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        headers = request.headers
        own = headers.get("Host") in self.hosts and headers.get("Origin") in (None, f"http://{headers.get('Host')}")
        foreign = (
            headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and headers.get("Sec-Fetch-Dest") != "document"
        )
        if own and not foreign:
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal, {"status_code": 403})


class _Refusal(ErrorHandler):
    def log_exception(self, *_: Any) -> None:
        pass


def serve(case: Case, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. `announce` gets the address once the server answers there."""
    geography, opening, workers = Geography(case), Opening(case), set[Worker]()
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Give another --port, or none.") from None
    port = sockets[0].getsockname()[1]
    hosts = tuple(name + suffix for name in (_LOOPBACK, "localhost") for suffix in (f":{port}", *[""] * (port == 80)))

    def open_tab(document: Any) -> None:
        workers.add(worker := Worker(document))
        Tab(document, geography, opening, worker)

        def close(_: Any) -> None:
            worker.close()
            workers.discard(worker)

        document.on_session_destroyed(close)

    class Policy(OutputTransform):
        def transform_first_chunk(self, status_code: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
            headers["Content-Security-Policy"] = _POLICY.format(" ".join(f"ws://{host}" for host in hosts))
            headers.pop("Access-Control-Allow-Origin", None)
            return status_code, headers, chunk

    async def run() -> None:
        settings.resources.set_value("server")
        application = _Guarded(
            Application(FunctionHandler(open_tab)),
            extra_websocket_origins=list(hosts),
            # Signed, so that no address can name another tab's session.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            websocket_max_message_size_bytes=2**27,
        )
        application.hosts = hosts
        application.add_transform(Policy)
        (listener := HTTPServer(application)).add_sockets(sockets)
        BaseServer(IOLoop.current(), application, listener).start()
        asyncio.get_running_loop().run_in_executor(None, announce, f"http://{_LOOPBACK}:{port}/")
        await asyncio.Event().wait()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    for worker in workers:
        worker.close()
