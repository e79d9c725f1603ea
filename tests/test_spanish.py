"""The Spanish catalogue is whole, and a real QGIS in Spanish shows it."""

import json
import sysconfig

import pytest
from make_i18n import extract, read_catalogue, translation_faults
from make_zip import CODE, ROOT, files
from test_plugin import Profile

from mainsmith.core import i18n


@pytest.fixture(scope="module")
def spanish():
    return read_catalogue(ROOT / "i18n" / "es.po")


def test_every_text_is_translated_and_keeps_its_placeholders(spanish):
    texts, _ = extract(files((*CODE, "scripts/make_models.py")))
    assert "Size pipes" in texts
    assert list(translation_faults(texts, spanish, complete=True)) == []


def test_a_quoted_title_or_label_is_the_one_that_the_user_sees(spanish):
    # A quoted word in lower case is a field's name or value, which is never translated.
    labels = [text for text in spanish if text[0].isupper()]
    quotations = [(text, label) for text in spanish if '"' in text for label in labels if f'"{label}"' in text]
    assert quotations
    assert [(text, label) for text, label in quotations if f"«{spanish[label]}»" not in spanish[text]] == []


def test_qgis_process_in_spanish_shows_a_spanish_title_and_error(tmp_path):
    profile = Profile(tmp_path)
    with profile.settings.open("a") as file:
        file.write("\n[locale]\noverrideFlag=true\nuserLocale=es_MX\n")
    profile.environment["PYTHONPATH"] = sysconfig.get_path("purelib")

    about = json.loads(profile.call("help", "mainsmith:sizepipes", "--json").stdout)
    assert about["algorithm_details"]["name"] == "Dimensionar tuberías"

    model = tmp_path / "red.inp"
    model.write_text("[RESERVOIRS]\nR 50\n[JUNCTIONS]\nJ alto\n[PIPES]\nP R J 100 100 130\n")
    outputs = {f"OUTPUT_{name}": tmp_path / f"{name}.gpkg" for name in ("PIPES", "NODES")}
    refused = profile.run("importinp", INP=model, **outputs)
    assert refused.returncode
    assert "«alto» no es un número. Vuelva a escribirlo." in refused.stderr


def test_thousands_are_not_set_apart_by_a_comma_in_spanish():
    i18n.use_language("es")
    try:
        assert "1\u202f250" in i18n.tr("The routes form {count:,} loops.", count=1250)
    finally:
        i18n.use_language("en")
