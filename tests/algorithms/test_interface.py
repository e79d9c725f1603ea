from make_interface import PROMISED, choice_counts, interface


def test_no_released_name_or_choice_is_lost(qgis):
    promised = choice_counts(PROMISED.read_text().splitlines())
    present = choice_counts(interface(qgis.processingRegistry().providerById("mainsmith")))
    assert promised["sizepipes takes METHOD enum"] >= 5
    assert [name for name, count in promised.items() if present.get(name, -1) < count] == []
