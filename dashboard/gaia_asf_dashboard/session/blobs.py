"""Bytes that many visitors' pages fetch. The address is a hash of the content, so a browser may keep them for good."""

import gzip
import hashlib
from weakref import WeakValueDictionary

from tornado import web

_LIVE: WeakValueDictionary[str, "Blob"] = WeakValueDictionary()


class Blob:
    """Served for as long as anything refers to it. Get one from `blob`."""

    def __init__(self, name: str, content: bytes) -> None:
        self.url, self.packed = f"blob/{name}", gzip.compress(content, 1)


def blob(content: bytes) -> Blob:
    name = hashlib.sha256(content).hexdigest()[:32]
    return _LIVE.get(name) or _LIVE.setdefault(name, Blob(name, content))


class _Handler(web.RequestHandler):
    def get(self, name: str) -> None:
        if not (found := _LIVE.get(name)):
            raise web.HTTPError(404)
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Encoding", "gzip")
        self.set_header("Cache-Control", "private, max-age=31536000, immutable")
        self.write(found.packed)

    def compute_etag(self) -> None:
        """The address already changes with the content."""


def routes() -> list[tuple]:
    return [(r"/blob/([0-9a-f]{32})", _Handler)]
