"""The dashboard reaches the model only through its doors: `gaia_asf` and the `__init__` of each public folder.

import-linter holds the same rule, but it skips imports under `TYPE_CHECKING`. These tests read all of the source.
"""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODEL, DASHBOARD = ROOT / "model", ROOT / "dashboard" / "gaia_asf_dashboard"
COMMANDS = sorted((DASHBOARD / "cli").rglob("*.py"))
PAGE = sorted(set(DASHBOARD.rglob("*.py")) - set(COMMANDS))


def module_names(folder):
    """The dotted names of all modules and packages under a source root."""
    names = (".".join(path.relative_to(folder).with_suffix("").parts) for path in folder.rglob("*.py"))
    return {name.removesuffix(".__init__") for name in names}


MODEL_MODULES = module_names(MODEL)


def model_imports(source):
    """The modules of the model that some Python source imports, anywhere in its text."""
    imported = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module or "")
            # `from package import name` imports a module too, if the name is one.
            imported |= {f"{node.module}.{alias.name}" for alias in node.names} & MODEL_MODULES
    return {name for name in imported if name.split(".")[0] == "gaia_asf"}


def imported_by(paths):
    return set().union(*(model_imports(path.read_text(encoding="utf-8")) for path in paths))


def is_door(module):
    parts = module.split(".")
    is_package = MODEL.joinpath(*parts, "__init__.py").exists()
    return is_package and len(parts) <= 2 and not parts[-1].startswith("_")


def test_imports_are_found_however_they_are_written():
    source = (
        "import gaia_asf._numerics.jit, gaia_asf_assets\n"
        "if TYPE_CHECKING:\n    from gaia_asf.sky import healpix\n"
        "def later():\n    from gaia_asf import ASF, _support\n"
    )
    found = model_imports(source)
    assert {module for module in found if is_door(module)} == {"gaia_asf", "gaia_asf.sky"}
    assert {module for module in found if not is_door(module)} == {
        "gaia_asf._numerics.jit",
        "gaia_asf._support",
        "gaia_asf.sky.healpix",
    }


def test_the_page_imports_at_most_ten_modules_and_each_is_a_door():
    modules = imported_by(PAGE)
    assert sorted(module for module in modules if not is_door(module)) == []
    assert "gaia_asf" in modules and len(modules) <= 10, sorted(modules)


def test_the_commands_import_only_the_public_library():
    assert imported_by(COMMANDS) - {"gaia_asf.plot"} == {"gaia_asf"}


def test_the_dashboard_never_unwraps_the_model():
    unwrapping = re.compile(r"\bPredictor\b|\bpredictor_of\b|\._predictor\b")
    offenders = [path for path in PAGE + COMMANDS if unwrapping.search(path.read_text(encoding="utf-8"))]
    assert [str(path.relative_to(DASHBOARD)) for path in offenders] == []
