"""Install gaia-asf into a clean environment outside the checkout, and use it there as a newcomer would."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from support.browser import VIEWS_AND_MAPS, Visitor, chromium
from support.server import Server, procfile_server

ROOT = Path(__file__).parent.parent
UV = [sys.executable, "-m", "uv"]


def _install(folder: Path, how: str) -> None:
    install = [*UV, "pip", "install", "--quiet", "--python", folder / "env/bin/python"]
    if how == "procfile":  # as a buildpack does, from the last commit
        subprocess.run(["git", "clone", "--quiet", ROOT, folder / "app"], check=True)
        subprocess.run([*install, "--requirement", "requirements.txt"], check=True, cwd=folder / "app")
    elif how == "git":
        subprocess.run([*install, f"git+{ROOT.resolve().as_uri()}"], check=True)
    else:  # the wheel is built from the source archive, so a file that either lacks is missed
        subprocess.run([*UV, "build", "--quiet", "--python", sys.executable, "--out-dir", folder, ROOT], check=True)
        subprocess.run([*install, next(folder.glob("*.whl"))], check=True)


def _server(folder: Path, how: str) -> Server:
    if how != "procfile":
        return Server(command=[str(folder / "env/bin/gaia-asf")], cwd=folder)
    path = f"{folder / 'env/bin'}{os.pathsep}{os.defpath}"
    return procfile_server(cwd=folder / "app", PATH=path, HOME=f"{os.devnull}/home")  # a home that cannot be written


def _use_the_command_and_the_library(folder: Path) -> None:
    query = [folder / "env/bin/gaia-asf", "query", "30 10", "--frame", "galactic", "--g", "16", "--json"]
    assert json.loads(subprocess.check_output(query, cwd=folder))["n_transits"] == 15
    tutorial = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S)
    subprocess.run([folder / "env/bin/python", "-c", "\n".join(tutorial)], check=True, cwd=folder)
    assert (folder / "dr4_parallax_error.pdf").stat().st_size


def _open_every_view(server: Server) -> None:
    with chromium() as browser:
        visitor = Visitor(browser, server.url)
        for query, plot in VIEWS_AND_MAPS:
            try:
                visitor.open(query, plot)
            except Exception as error:
                error.add_note(f"No {plot}. The page: {visitor.problems}. The server: {server.log}")
                raise
        assert not visitor.problems, visitor.problems


def check(python: str, how: str) -> None:
    """Install on the given Python by "wheel", "git" or "procfile", and raise if anything then fails."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([python, "-m", "venv", "--without-pip", folder / "env"], check=True)
        _install(folder, how)
        if how != "procfile":  # a host only serves the page
            _use_the_command_and_the_library(folder)
        with _server(folder, how) as server:
            _open_every_view(server)
    print(f"gaia-asf works by {how} on {python}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.set_defaults(how="wheel")
    for how, words in (("git", "by the URL of the last commit"), ("procfile", "and start as a Procfile host would")):
        parser.add_argument(f"--{how}", dest="how", action="store_const", const=how, help=f"install {words}")
    options = parser.parse_args()
    check(options.python, options.how)
