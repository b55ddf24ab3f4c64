"""Uploads and downloads over plain HTTP, each visitor's in a private temporary folder."""

import secrets
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import IO, Any

from tornado import web

UPLOAD_BYTES = 200 << 20
_KEPT_DOWNLOADS = 2
_SLOTS = ("0", "1", "2", "3")  # uploads use these in turn, so that none overwrites the one before


@cache
def _root() -> Path:
    """The temporary folder that holds every visitor's folder, made on first use."""
    return Path(tempfile.mkdtemp(prefix="gaia-asf-"))


def remove_all() -> None:
    """Delete every visitor's files, when the server stops."""
    shutil.rmtree(_root(), ignore_errors=True)


class VisitorFiles:
    """A visitor's temporary folder. Its name cannot be guessed, and only that visitor's page knows it."""

    def __init__(self) -> None:
        self._token = secrets.token_hex(16)
        self._folder = _root() / self._token
        self._folder.mkdir()
        self._downloads: list[Path] = []

    @property
    def upload_url(self) -> str:
        return f"upload/{self._token}"

    def named_folder(self, name: str) -> Path:
        """The path of a folder that lasts until the visitor leaves. It is not created here."""
        return self._folder / name

    def claim_upload(self, name: str, slot: str = "0") -> Path:
        """Move the file uploaded to a slot into a new folder, under a safe form of `name`, and return its path."""
        cleaned = "".join(letter if letter.isalnum() or letter in "._-+ ()" else "_" for letter in name)
        safe_name = cleaned[-60:].lstrip("._") or "upload"  # the end is kept, because the suffix gives the format
        if slot not in _SLOTS or not (arrived := self._folder / f"upload{slot}").is_file():
            raise FileNotFoundError(name)
        return arrived.rename(Path(tempfile.mkdtemp(dir=self._folder)) / safe_name)

    def download_path(self, name: str) -> Path:
        """A new path at which to write a file for download. Only the latest two such files are kept."""
        folder = self._folder / secrets.token_hex(16)
        folder.mkdir()
        self._downloads.append(folder)
        while len(self._downloads) > _KEPT_DOWNLOADS:
            shutil.rmtree(self._downloads.pop(0), ignore_errors=True)
        return folder / name

    @staticmethod
    def download_url(path: Path) -> str:
        return f"download/{path.relative_to(_root()).as_posix()}"

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


@web.stream_request_body
class _Upload(web.RequestHandler):
    """Streams the body of a PUT request into a visitor's folder."""

    SUPPORTED_METHODS: Any = ("PUT",)

    def initialize(self) -> None:
        self._file: IO[bytes] | None = None

    def prepare(self) -> None:
        """Before the body arrives, check the visitor's folder, the slot and the size, and open the file."""
        folder = _root() / self.path_args[0]
        if not folder.is_dir() or (slot := self.get_query_argument("slot", "0")) not in _SLOTS:
            raise web.HTTPError(404)
        if int(self.request.headers.get("Content-Length", 0)) > UPLOAD_BYTES:
            raise web.HTTPError(413)
        self.request.connection.set_max_body_size(UPLOAD_BYTES)  # type: ignore[union-attr]
        (folder / f"upload{slot}").unlink(missing_ok=True)
        self._file = (folder / f"upload{slot}").open("wb")

    def data_received(self, chunk: bytes) -> None:
        if self._file:
            self._file.write(chunk)

    def put(self, token: str) -> None:
        """Close the file, now that the whole body has been written to it."""
        self.on_connection_close()

    def on_connection_close(self) -> None:
        if self._file:
            self._file.close()


class _Download(web.StaticFileHandler):
    def set_extra_headers(self, path: str) -> None:
        self.set_header("Content-Disposition", "attachment")
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Cache-Control", "no-store")

    def compute_etag(self) -> None:
        """Send no ETag, because hashing a large file would hold up every visitor."""


def routes() -> list[tuple]:
    return [
        (r"/upload/([0-9a-f]{32})", _Upload),
        (r"/download/([0-9a-f]{32}/[0-9a-f]{32}/[\w.-]+)", _Download, {"path": str(_root())}),
    ]
