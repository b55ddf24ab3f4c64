"""Bytes that many visitors' pages fetch. The address is a hash of the content, so a browser may keep them for good."""

import gzip
import hashlib
from weakref import WeakValueDictionary

from tornado import web

_BLOBS_IN_USE: WeakValueDictionary[str, "Blob"] = WeakValueDictionary()


class Blob:
    """Bytes that are served at `url` for as long as anything refers to this object. Get one from `blob`."""

    def __init__(self, name: str, content: bytes) -> None:
        self.url = f"blob/{name}"
        self.packed = gzip.compress(content, compresslevel=1)


def blob(content: bytes) -> Blob:
    """Start serving these bytes. Equal contents share one `Blob`."""
    name = hashlib.sha256(content).hexdigest()[:32]
    return _BLOBS_IN_USE.get(name) or _BLOBS_IN_USE.setdefault(name, Blob(name, content))


class _Handler(web.RequestHandler):
    def get(self, name: str) -> None:
        if not (found := _BLOBS_IN_USE.get(name)):
            raise web.HTTPError(404)
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Encoding", "gzip")
        self.set_header("Cache-Control", "private, max-age=31536000, immutable")
        self.write(found.packed)

    def compute_etag(self) -> None:
        """No ETag is needed, because the address changes whenever the content does."""


def routes() -> list[tuple]:
    return [(r"/blob/([0-9a-f]{32})", _Handler)]
