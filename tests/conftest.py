"""Makes the checkout importable as `mainsmith`, and starts a real QGIS for the tests that ask for it."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

spec = importlib.util.spec_from_file_location("mainsmith", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["mainsmith"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["mainsmith"])

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    from qgis.core import QgsApplication

    from mainsmith import classFactory

    application = QgsApplication([], True)
    application.initQgis()
    plugin = classFactory(None)
    plugin.initProcessing()
    yield application
    plugin.unload()
    application.exitQgis()
