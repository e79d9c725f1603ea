"""Makes the ZIP that QGIS installs. The same files always give the same bytes."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CODE = ("*.py", *(f"{folder}/**/*.py" for folder in ("algorithms", "core", "layers", "packages", "ui")))
DATA = ("metadata.txt", "LICENSE", "README.md", "docs/**/*", "i18n/*.po", "resources/**/*")
PUBLISHER_FIELDS = ("email", "repository", "tracker", "homepage")


def files(patterns: tuple[str, ...] = CODE + DATA) -> list[Path]:
    found = {path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file()}
    return sorted(path for path in found if not path.name.startswith(".") and not path.name.endswith(("~", ".pyc")))


def metadata() -> configparser.SectionProxy:
    parser = configparser.ConfigParser()
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    return parser["general"]


def make_zip(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"mainsmith-{metadata()['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in files():
            entry = zipfile.ZipInfo(f"mainsmith/{path.relative_to(ROOT).as_posix()}")  # dated 1980
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # a plain Unix file, wherever it is made
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(make_zip(ROOT / "dist").relative_to(ROOT))
    empty = [name for name in PUBLISHER_FIELDS if not metadata().get(name)]
    if empty:
        print(f"It installs as it is. To publish it, first fill in metadata.txt: {', '.join(empty)}.")
