"""A Sesame on loopback that knows one star, and keeps the names that it was asked."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

NAME, RA, DEC = "BD+38 3238", 279.23473479, 38.78368896


@contextmanager
def mock_sesame(page=None):
    """`page`, if given, is sent with HTTP 200 in place of every answer."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(name := unquote(self.path.partition("?")[2]))
            answer = f"%J {RA} {DEC:+} = 18 36 56.336 +38 47 01.28" if name == NAME else "#! *** Nothing found ***"
            self.send_response(503 if name == "busy" else 200)
            self.end_headers()
            self.wfile.write((f"# {name}\t#Q1\n{answer}\n" if page is None else page).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()
