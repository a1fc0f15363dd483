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
    """Bokeh's application, which answers only requests from its own pages.

    Any web page can make a browser ask for a local port, under its own origin or under a name that it controls.
    """

    hosts: tuple[str, ...] = ()

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        headers = request.headers
        host = headers.get("Host")
        own = host in self.hosts and headers.get("Origin") in (None, f"http://{host}")
        from_another_site = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        # Another site may link to the map, but may not embed it or fetch from it.
        foreign = from_another_site and headers.get("Sec-Fetch-Dest") != "document"
        if own and not foreign:
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal, {"status_code": 403})


class _Refusal(ErrorHandler):
    """Answers with an error, and keeps it out of the terminal."""

    def log_exception(self, *_: Any) -> None:
        pass


def serve(case: Case, port: int, announce: Callable[[str], None]) -> None:
    """Serve the live map until Ctrl-C. `announce` gets the address once the server answers there.

    A `port` of 0 means any that is free.
    """
    geography = Geography(case)
    opening = Opening(case)
    workers: set[Worker] = set()
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Give another --port, or none.") from None
    port = sockets[0].getsockname()[1]

    def open_tab(document: Any) -> None:
        worker = Worker(document)
        workers.add(worker)
        Tab(document, geography, opening, worker)

        def close(_: Any) -> None:
            worker.close()
            workers.discard(worker)

        document.on_session_destroyed(close)

    async def run() -> None:
        application = _application(open_tab, _own_hosts(port))
        listener = HTTPServer(application)
        listener.add_sockets(sockets)
        BaseServer(IOLoop.current(), application, listener).start()
        asyncio.get_running_loop().run_in_executor(None, announce, f"http://{_LOOPBACK}:{port}/")
        await asyncio.Event().wait()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    for worker in workers:
        worker.close()


def _own_hosts(port: int) -> tuple[str, ...]:
    """The values of the Host header that mean this server. Browsers leave out port 80."""
    suffixes = [f":{port}", ""] if port == 80 else [f":{port}"]
    return tuple(name + suffix for name in (_LOOPBACK, "localhost") for suffix in suffixes)


def _application(open_tab: Callable[[Any], None], hosts: tuple[str, ...]) -> _Guarded:
    class Policy(OutputTransform):
        """Forbids each page to load from, or be framed by, any other address."""

        def transform_first_chunk(self, status_code: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
            headers["Content-Security-Policy"] = _POLICY.format(" ".join(f"ws://{host}" for host in hosts))
            headers.pop("Access-Control-Allow-Origin", None)
            return status_code, headers, chunk

    settings.resources.set_value("server")
    application = _Guarded(
        Application(FunctionHandler(open_tab)),
        extra_websocket_origins=list(hosts),
        # Signed, so that no address can name another tab's session.
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        # An uploaded plan comes as one message.
        websocket_max_message_size_bytes=2**27,
    )
    application.hosts = hosts
    application.add_transform(Policy)
    return application
