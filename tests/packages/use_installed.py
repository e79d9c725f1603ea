"""Runs the examples of docs/python.md on an installed `mainsmith`, for the wheel's test and scripts/check-wheel."""

import contextlib
import importlib
import io
import os
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

import numpy
import scipy

import mainsmith.core

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```\s+```text\n(.*?)```", PAGE, re.DOTALL)  # the code, and what it prints


def printed_by(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def main():
    for module in pkgutil.walk_packages(mainsmith.core.__path__, "mainsmith.core."):
        importlib.import_module(module.name)
    assert len(EXAMPLES) == PAGE.count("```python") > 0
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for code, expected in EXAMPLES:
            printed = printed_by(code, {})
            assert printed == expected, printed
        os.chdir(Path(folder).parent)
    assert "qgis" not in sys.modules
    print(f"{mainsmith.__file__} works on NumPy {numpy.__version__} and SciPy {scipy.__version__}")


if __name__ == "__main__":
    main()
