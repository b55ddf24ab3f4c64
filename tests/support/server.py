"""A real `gaia-asf serve` process on a free loopback port."""

import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

GAIA_ASF = [sys.executable, "-m", "gaia_asf_dashboard"]


class Server:
    def __init__(self, *arguments, command=GAIA_ASF, shell_line=None, env=None, cwd=None, wait=True, port=0):
        usual = [*command, "serve", "--port", str(port), "--no-browser", *map(str, arguments)]
        self._command = ["sh", "-c", f"exec {shell_line}"] if shell_line else usual
        self._env, self._cwd, self._wait = os.environ | (env or {}), cwd, wait

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, env=self._env, cwd=self._cwd)
        try:
            self.port = int(self._until(lambda: re.search(r"is at http://[\w.]+:(\d+)", self.log))[1])
            self.url = f"http://127.0.0.1:{self.port}/"
            if self._wait:
                self._until(lambda: self.status("health") == 200)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(90)
        finally:
            self.process.kill()
            self._folder.cleanup()

    @property
    def log(self):
        return self._log.read_text()

    def status(self, path, **request):
        try:
            with urllib.request.urlopen(urllib.request.Request(self.url + path, **request), timeout=60) as reply:
                return reply.status
        except urllib.error.HTTPError as error:
            return error.code

    def _until(self, condition):
        deadline = time.monotonic() + 240
        while not (result := condition()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.03)
        return result


def procfile_server(cwd=None, **env):
    """Started by the Procfile's own line."""
    line = (Path(__file__).parents[2] / "Procfile").read_text().removeprefix("web: ")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return Server(shell_line=line, env={"PORT": "0", "PATH": path} | env, cwd=cwd)
