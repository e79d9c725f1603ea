"""The Python program that matches the one inside QGIS, and commands as a user would type them."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path


def find_python(platform: str = sys.platform, executable: str = sys.executable, prefix: str = sys.prefix) -> str | None:
    """On Windows and macOS `sys.executable` is QGIS itself, and on Linux it may be any Python on the PATH."""
    versioned = f"python{sys.version_info[0]}.{sys.version_info[1]}"
    home, beside = Path(prefix), Path(executable).parent
    if platform == "win32":
        candidates = [home / "python.exe", home / "Scripts" / "python.exe", beside / "python3.exe"]
    else:
        candidates = [home / "bin" / versioned]
    if platform == "darwin":  # the bundle's own launcher, where there is one, sets up its environment
        candidates = [beside / "bin" / versioned, beside / "python", *candidates, beside / "bin" / "python3"]
    if Path(executable).name.lower().startswith("python"):
        candidates.append(Path(executable))
    return next((str(path) for path in candidates if path.is_file()), None)


def as_typed(command: Sequence[str], platform: str = sys.platform) -> str:
    """Quoted for a POSIX shell, or for the OSGeo4W Shell, in which a bare ">" would redirect."""
    if platform != "win32":
        return shlex.join(command)
    return " ".join(word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"' for word in command)
