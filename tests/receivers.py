"""A receiver of webhooks on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from tests.servers import free_port


class Receiver:
    """It keeps its port while it is down. `answer(handler)` may write the response in place of a 204."""

    def __init__(self, answer=None, *, up=True, tls=None):
        self.port, self.answer, self.requests, self._tls, self._server = free_port(), answer, [], tls, None
        self.url = f"http://127.0.0.1:{self.port}/hook"
        if up:
            self.start()

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.requests.append((self.path, {key.lower(): text for key, text in self.headers.items()}, body))
                (receiver.answer or status(204))(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls is not None:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def events(self, secret):
        """All that came, each verified by the reference library."""
        return [Webhook(secret).verify(body, headers) for _, headers, body in self.requests]

    def close(self):
        if self._server is not None:
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def status(code, **headers):
    def answer(handler):
        handler.send_response(code)
        for name, value in headers.items():
            handler.send_header(name, value)
        handler.end_headers()

    return answer
