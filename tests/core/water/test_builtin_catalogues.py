import csv

import pytest

from mainsmith.core.errors import MainsmithError
from mainsmith.core.water.builtin_catalogues import FOLDER, TITLES, builtin_catalogue
from mainsmith.core.water.network import Law


@pytest.mark.parametrize("name", TITLES)
def test_bores_are_true_and_prices_rise_and_are_labelled(name):
    sizes = builtin_catalogue(name)
    for size, row in zip(sizes, csv.DictReader((FOLDER / f"{name}.csv").read_text().splitlines())):
        assert size.diameter_m * 1000 == pytest.approx(float(row["outside_mm"]) - 2 * float(row["wall_mm"]))
        assert row["price_note"] == "illustrative"
        assert set(size.roughness) == set(Law)
    assert all(a.diameter_m < b.diameter_m and a.cost_per_m < b.cost_per_m for a, b in zip(sizes, sizes[1:]))


def test_the_default_is_pe_100_of_sdr_17():
    for size in builtin_catalogue():
        outside_m = int(size.name.removeprefix("PE 100 d")) / 1000
        assert size.diameter_m == pytest.approx(outside_m * (1 - 2 / 17), rel=0.005)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(MainsmithError, match="pe100, pvc"):
        builtin_catalogue("lead")
