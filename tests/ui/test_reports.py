import pytest

from support import layer, run

NOTE = "differ from length × price"


def report_of(algorithm, path, cost_factor):
    nodes = [
        {"id": "R", "kind": "reservoir", "elev_m": 50.0, "head_m": 50.0, "wkt": "POINT(500000 0)"},
        {"id": "J", "kind": "junction", "elev_m": 0.0, "demand_lps": 5.0, "wkt": "POINT(500400 0)"},
    ]
    pipes = [{"id": "P", "cost_fac": cost_factor, "wkt": "LINESTRING(500000 0, 500400 0)"}]
    run(algorithm, NODES=layer(nodes, "Point"), PIPES=layer(pipes, "LineString"), REPORT=path)
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("algorithm", ["sizepipes", "sizebranched"])
def test_a_bill_explains_cost_factors_and_a_warning_is_shown_once(qgis, tmp_path, algorithm):
    plain, rocky = (report_of(algorithm, tmp_path / f"{factor}.html", factor) for factor in (1.0, 1.6))
    assert NOTE not in plain and rocky.count(NOTE) == 1
    assert plain.count("The built-in catalogue") == 1
