"""Servers on loopback, each on a free port."""

import http.server
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def oxigraph():
    """A real store. It cannot say which port it was given, so one is found for it, and another if that was taken."""
    command = shutil.which("oxigraph", path=Path(sys.executable).parent)
    for _ in range(5):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        with subprocess.Popen([command, "serve", "--bind", address], stderr=subprocess.PIPE, text=True) as process:
            try:
                if "Listening" in process.stderr.readline():
                    yield f"http://{address}"
                    return
            finally:
                process.kill()
    raise AssertionError("oxigraph did not start")


@contextmanager
def listener(reply=lambda request: (200, {}, b"")):
    """Gives the server, with its `url`, the number of `connections`, and the `requests`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def setup(self):
            self.server.connections += 1
            super().setup()

        def do_POST(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.server.requests.append(self)
            if answer := reply(self):
                self.send_response(answer[0])
                for name, value in {"Content-Length": len(answer[2]), **answer[1]}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer[2])

        do_PUT = do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.connections, server.requests = f"http://127.0.0.1:{server.server_port}", 0, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
