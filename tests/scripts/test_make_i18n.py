import gettext
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from make_i18n import HEADER, extract, refresh, template, translation_faults

from mainsmith.core import i18n

SOURCE = """
A = tr("Pipe {name} is "
       '"{length:,.1f}" m long.\\n', name=1, length=2)
B = f"{tr('Año')}!"
C = tr(A)
D = tr("Node {name}", nome=1)
"""
PIPE = 'Pipe {name} is "{length:,.1f}" m long.\n'


def test_it_finds_every_literal_and_the_calls_that_are_wrong(tmp_path):
    (tmp_path / "a.py").write_text(SOURCE, encoding="utf-8")
    texts, faults = extract([tmp_path / "a.py"], tmp_path)
    assert list(texts) == [PIPE, "Año", "Node {name}"]
    assert faults == ["a.py:5: tr takes a string literal", "a.py:6: no value is given for {name}"]


@pytest.mark.parametrize("translation", ["{nombre} {length:,.1f}", "{name} {length}", "{name}", "{name} {length:,.1f"])
def test_a_translation_must_keep_the_placeholders(translation):
    assert list(translation_faults([PIPE], {PIPE: translation}, complete=False))
    assert not list(translation_faults([PIPE], {PIPE: "{length:,.1f} {name}"}, complete=True))


def test_refreshing_keeps_translations_and_sets_aside_those_of_changed_text(tmp_path):
    refresh({"Pipes": ["a.py"], "The pipe is too long.": ["a.py"]}, tmp_path, ["es"])
    po = tmp_path / "es.po"
    text = po.read_text().replace('"Pipes"\nmsgstr ""', '"Pipes"\nmsgstr "Tuberías"')
    po.write_text(text.replace('long."\nmsgstr ""', 'long."\nmsgstr "Es larga."'), encoding="utf-8")
    assert len(i18n.read_catalogue(po)) == 2

    texts = {"Pipes": ["b.py"], "The pipe is too short.": ["a.py"]}
    refresh(texts, tmp_path, ["es"])

    assert "Es larga." in po.read_text(encoding="utf-8")
    assert i18n.read_catalogue(po) == {"Pipes": "Tuberías"}
    assert len(list(translation_faults(texts, i18n.read_catalogue(po), complete=True))) == 1
    assert not list(translation_faults(texts, i18n.read_catalogue(po), complete=False))


@settings(max_examples=15)
@given(st.lists(st.text('añ "\\\n\t#…', max_size=120).map("<{}>".format), min_size=1, max_size=6, unique=True))
def test_a_catalogue_reads_as_it_does_in_gettext(tmp_path_factory, texts):
    folder = tmp_path_factory.mktemp("po")
    (folder / "a.pot").write_text(template({text: ["a.py"] for text in texts}, HEADER), encoding="utf-8")
    subprocess.run(
        "msgen a.pot | msgfilter --keep-header -o a.po tr a b && msgfmt -o a.mo a.po",
        shell=True,
        cwd=folder,
        check=True,
    )
    with (folder / "a.mo").open("rb") as compiled:
        reference = gettext.GNUTranslations(compiled)
    assert i18n.read_catalogue(folder / "a.po") == {text: reference.gettext(text) for text in texts}


@pytest.mark.parametrize(
    ("locale", "word"), [("es_MX", "Caño 1"), ("es-ES", "Tubo 1"), ("es", "Tubo 1"), ("C", "Pipe 1")]
)
def test_the_nearest_language_is_used(tmp_path, monkeypatch, locale, word):
    (tmp_path / "es.po").write_bytes(b'\xef\xbb\xbfmsgid "Pipe {n}"\r\nmsgstr "Tubo {n}"')
    (tmp_path / "es_MX.po").write_text('msgid "Pipe {n}"\nmsgstr "Caño {n}"\n', encoding="utf-8")
    monkeypatch.setattr(i18n, "CATALOGUES", tmp_path)
    monkeypatch.setattr(i18n, "_translations", {})
    i18n.use_language(locale)
    assert i18n.tr("Pipe {n}", n=1) == word
