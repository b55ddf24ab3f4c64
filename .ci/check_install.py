"""Install gaia-asf into a clean environment outside the checkout, and use it there as a newcomer would."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from support.browser import Visitor, chromium
from support.server import Server, procfile_server

ROOT = Path(__file__).parent.parent


def _install(folder: Path, how: str) -> None:
    pip = [folder / "env/bin/python", "-m", "pip", "install", "--quiet"]
    if how == "procfile":  # as a buildpack does, from the last commit
        subprocess.run(["git", "clone", "--quiet", ROOT, folder / "app"], check=True)
        subprocess.run([*pip, "--requirement", "requirements.txt"], check=True, cwd=folder / "app")
    elif how == "git":
        subprocess.run([*pip, f"git+{ROOT.resolve().as_uri()}"], check=True)
    else:
        subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
        subprocess.run([*pip, next(folder.glob("*.whl"))], check=True)


def _server(folder: Path, how: str) -> Server:
    if how != "procfile":
        return Server(command=[str(folder / "env/bin/gaia-asf")], cwd=folder)
    path = f"{folder / 'env/bin'}{os.pathsep}{os.defpath}"
    return procfile_server(cwd=folder / "app", PATH=path, HOME=f"{os.devnull}/home")  # a home that cannot be written


def check(python: str, how: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([python, "-m", "venv", folder / "env"], check=True)
        _install(folder, how)
        command = str(folder / "env/bin/gaia-asf")
        query = [command, "query", "30 10", "--frame", "galactic", "--g", "16", "--json"]
        assert json.loads(subprocess.check_output(query, cwd=folder))["n_transits"] == 15
        tutorial = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S)
        subprocess.run([folder / "env/bin/python", "-c", "\n".join(tutorial)], check=True, cwd=folder)
        assert (folder / "dr4_parallax_error.pdf").stat().st_size
        with _server(folder, how) as server, chromium() as browser:
            visitor = Visitor(browser, server.url)
            for query_string, plot in [
                ("", "sky map"),
                ("view=compare", "ratio map"),
                ("view=scans", "residual map"),
                ("view=learn", "coverage map"),
            ]:
                try:
                    visitor.open(query_string, plot)
                except Exception as error:
                    error.add_note(f"No {plot}. The page: {visitor.problems}. The server: {server.log}")
                    raise
            assert not visitor.problems, visitor.problems
    print(f"gaia-asf works by {how} on {python}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.set_defaults(how="wheel")
    for how, words in (("git", "by the URL of the last commit"), ("procfile", "and start as a Procfile host would")):
        parser.add_argument(f"--{how}", dest="how", action="store_const", const=how, help=f"install {words}")
    options = parser.parse_args()
    check(options.python, options.how)
