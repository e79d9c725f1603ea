"""Refreshes i18n/ from the literals of `tr`, or checks it.

make_i18n.py [LANGUAGE...]   updates the template and every .po file, and starts one for each language named
make_i18n.py --check         fails on text that cannot be translated, and on a translation with wrong placeholders
make_i18n.py --complete      also fails on text that has no translation
"""

from __future__ import annotations

import argparse
import ast
import json
import runpy
import string
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from make_zip import CODE, ROOT, files

HEADER = "Project-Id-Version: Mainsmith\nMIME-Version: 1.0\nContent-Type: text/plain; charset=UTF-8\n"
read_catalogue = runpy.run_path(str(ROOT / "core" / "i18n.py"))["read_catalogue"]


def placeholders(text: str) -> set[tuple[str, str | None, str | None]]:
    """Each with its format, which a translation must keep."""
    return {
        (name, spec, conversion) for _, name, spec, conversion in string.Formatter().parse(text) if name is not None
    }


def extract(sources: Iterable[Path], root: Path = ROOT) -> tuple[dict[str, list[str]], list[str]]:
    """Each text with the files that use it, and the calls that are wrong."""
    texts: dict[str, list[str]] = {}
    faults = []
    for path in sources:
        place = path.relative_to(root).as_posix()
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        calls = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            if not (call.args and isinstance(call.args[0], ast.Constant)):
                faults.append(f"{place}:{call.lineno}: tr takes a string literal")
                continue
            text, given = call.args[0].value, {keyword.arg for keyword in call.keywords}
            texts[text] = list(dict.fromkeys([*texts.get(text, []), place]))
            if given and None not in given:
                names = {name.partition(".")[0].partition("[")[0] for name, _, _ in placeholders(text)}
                faults += [f"{place}:{call.lineno}: no value is given for {{{name}}}" for name in sorted(names - given)]
    return texts, faults


def translation_faults(texts: Iterable[str], translations: Mapping[str, str], complete: bool) -> Iterator[str]:
    for text in texts:
        if text not in translations:
            if complete:
                yield f"not translated: {text!r}"
            continue
        try:
            matches = placeholders(translations[text]) == placeholders(text)
        except ValueError:
            matches = False
        if not matches:
            yield f"placeholders differ: {text!r}"


def template(texts: Mapping[str, list[str]], header: str = HEADER) -> str:
    entries = [f'msgid ""\nmsgstr {json.dumps(header)}\n']
    for text, places in texts.items():
        flag = "#, python-brace-format\n" if "{" in text else ""
        entries.append(f'#: {" ".join(places)}\n{flag}msgid {json.dumps(text, ensure_ascii=False)}\nmsgstr ""\n')
    return "\n".join(entries)


def refresh(texts: Mapping[str, list[str]], folder: Path, new_languages: Iterable[str] = ()) -> None:
    """A translation of text that has changed is kept, but marked fuzzy, which leaves it unused until it is checked."""
    folder.mkdir(exist_ok=True)
    pot = folder / "mainsmith.pot"
    pot.write_text(template(texts), encoding="utf-8")
    for language in new_languages:
        if not (folder / f"{language}.po").exists():
            (folder / f"{language}.po").write_text(template({}, f"{HEADER}Language: {language}\n"), encoding="utf-8")
    for po in sorted(folder.glob("*.po")):
        subprocess.run(["msgmerge", "-q", "--update", "--backup=none", "--no-wrap", po, pot], check=True)
        subprocess.run(["msgattrib", "--no-obsolete", "--no-wrap", "-o", po, po], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("languages", nargs="*")
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--complete", action="store_true")
    options = parser.parse_args()
    texts, faults = extract(files((*CODE, "scripts/make_models.py")))
    if not (options.check or options.complete):
        refresh(texts, ROOT / "i18n", options.languages)
    for po in sorted((ROOT / "i18n").glob("*.po")):
        translations = read_catalogue(po)
        print(f"{po.name}: {sum(text in translations for text in texts)} of {len(texts)} texts are translated")
        faults += [f"{po.name}: {fault}" for fault in translation_faults(texts, translations, options.complete)]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
