import os
import subprocess
import sys


def test_datashader_loads_where_numba_has_nowhere_to_cache():
    only_a_chosen_folder = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": ""}
    script = "import numba; from gaia_asf.plot import shading; shading.datashader(); print(numba.config.CACHE_DIR)"
    folder = subprocess.check_output([sys.executable, "-c", script], env=os.environ | only_a_chosen_folder, text=True)
    assert "numba-" in folder and not os.path.exists(folder.strip())
