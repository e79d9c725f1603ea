"""Importing this makes the checkout importable as `mainsmith`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

_spec = importlib.util.spec_from_file_location(
    "mainsmith", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["mainsmith"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["mainsmith"])
