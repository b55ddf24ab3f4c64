"""Install gaia-asf into a clean environment outside the checkout, and use it there as a newcomer would."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from support.browser import Visitor, chromium
from support.server import Server

ROOT = Path(__file__).parent.parent


def check(python: str, from_git: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([python, "-m", "venv", folder / "env"], check=True)
        source = f"git+{ROOT.resolve().as_uri()}"
        if not from_git:
            subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
            source = str(next(folder.glob("*.whl")))
        subprocess.run([folder / "env/bin/python", "-m", "pip", "install", "--quiet", source], check=True)
        command = str(folder / "env/bin/gaia-asf")
        query = [command, "query", "30 10", "--frame", "galactic", "--g", "16", "--json"]
        assert json.loads(subprocess.check_output(query, cwd=folder))["n_transits"] == 15
        tutorial = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S)
        subprocess.run([folder / "env/bin/python", "-c", "\n".join(tutorial)], check=True, cwd=folder)
        assert (folder / "dr4_parallax_error.pdf").stat().st_size
        with Server(command=[command], cwd=folder) as server, chromium() as browser:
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
    print(f"gaia-asf works from {'a git URL' if from_git else 'its wheel'} on {python}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--git", action="store_true", help="install the last commit by URL, not a wheel")
    options = parser.parse_args()
    check(options.python, options.git)
