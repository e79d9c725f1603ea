import pytest

from support import RunError, layer, rows, run

pytestmark = pytest.mark.usefixtures("qgis")

PLACES = {"R": (0, 0), "A": (100, 0), "B": (100, 100), "C": (0, 100)}


def node(name, place=None, **values):
    x, y = place or PLACES[name]
    return {"id": name, "elev_m": 100.0, "demand_lps": 1.0, **values, "wkt": f"Point ({500000 + x} {5000000 + y})"}


def pipe(name, *stops, **values):
    route = ", ".join(f"{500000 + x} {5000000 + y}" for x, y in (PLACES.get(stop, stop) for stop in stops))
    return {"id": name, "diam_mm": 100.0, "hw_c": 130.0, **values, "wkt": f"LineString ({route})"}


NODES = [node("R", kind="reservoir", head_m=150.0), node("A"), node("B"), node("C")]
PIPES = [pipe("1", "R", "A"), pipe("2", "A", "B"), pipe("3", "B", "C")]


def layers(nodes=NODES, pipes=PIPES, crs="EPSG:32633"):
    return {"NODES": layer(nodes, "Point", crs, "nodes"), "PIPES": layer(pipes, "LineString", crs, "pipes")}


def check(nodes=NODES, pipes=PIPES, crs="EPSG:32633", **parameters):
    """Each problem as (kind, severity, feature, field, place)."""
    result = run("checknetwork", **layers(nodes, pipes, crs), **parameters)
    found = []
    for row in rows(result["OUTPUT_PROBLEMS"]):
        point = None if row["geometry"].isNull() else row["geometry"].asPoint()
        place = None if point is None else (round(point.x() - 500000, 2), round(point.y() - 5000000, 2))
        found.append((row["problem"], row["severity"], row["feature"], row["field"], place))
    assert result["ERRORS"] == sum(problem[1] == "error" for problem in found) == len(found) - result["WARNINGS"]
    return found


def test_a_sound_network_has_no_problems():
    assert check() == []


def test_an_island_that_nearly_touches_a_main():
    found = check([*NODES, node("D", (50, 0.4)), node("E", (50, 50))], [*PIPES, pipe("4", (50, 0.4), (50, 50))])
    assert found == [("island", "error", "D", None, (50, 0.4)), ("near miss", "warning", "D", None, (50, 0.4))]


def test_two_dead_ends_that_face_each_other_are_one_near_miss():
    nodes, pipes = [*NODES, node("D", (0, 99.5))], [*PIPES, pipe("4", "R", (0, 99.5))]
    assert [problem[0] for problem in check(nodes, pipes)] == ["near miss"]
    assert check(nodes, pipes, NEAR_DISTANCE=0.3) == []


def test_a_short_stub_is_no_near_miss():
    assert check([*NODES, node("D", (100.4, 0.3))], [*PIPES, pipe("4", "A", (100.4, 0.3))]) == []


def test_a_crossing_without_a_node_and_a_duplicate():
    found = check(pipes=[*PIPES, pipe("4", "R", "B"), pipe("5", "A", "C"), pipe("6", "A", "R")])
    assert found == [("crossing", "warning", "4", None, (50, 50)), ("duplicate", "warning", "6", None, (50, 0))]


def test_a_repeated_id_is_marked_at_each_feature():
    found = check(pipes=[*PIPES[:2], pipe("2", "B", "C")])
    assert found == [("repeated id", "error", "2", "id", place) for place in ((100, 50), (50, 100))]


def test_missing_and_bad_values_and_loose_ends():
    pipes = [pipe("1", "R", "A", diam_mm=None), pipe("2", "A", "B", hw_c=-1.0), PIPES[2], pipe("4", "C", (-30, 100))]
    assert check([*NODES[:3], node("C", elev_m=None)], pipes) == [
        ("bad value", "error", "2", "hw_c", (100, 50)),
        ("missing value", "error", "C", "elev_m", (0, 100)),
        ("missing value", "error", "1", "diam_mm", (50, 0)),
        ("no node", "error", "4", "to_node", (-30, 100)),
    ]
    assert check(pipes=[pipes[0], *PIPES[1:]], UNSIZED=True) == []


@pytest.mark.parametrize(
    ("nodes", "pipes", "feature", "field"),
    [
        (NODES, [*PIPES[:2], pipe("3", "B", "C", diam_mm=6.0)], "3", "diam_mm"),
        (NODES, [*PIPES[:2], pipe("3", "B", "C", hw_c=0.1)], "3", "hw_c"),
        (NODES, [*PIPES[:2], pipe("3", "B", "C", length_m=0.1)], "3", "length_m"),
        (NODES, [{**p, "length_m": 328.0} for p in PIPES], None, "length_m"),
        ([{**n, "demand_lps": 86.4} for n in NODES], PIPES, None, "demand_lps"),
        ([{**NODES[0], "head_m": 40.0}, *NODES[1:]], PIPES, "R", "head_m"),
        ([*NODES[:3], node("C", elev_m=0.0)], PIPES, "C", "elev_m"),
    ],
)
def test_values_that_suggest_a_wrong_unit(nodes, pipes, feature, field):
    assert [problem[:4] for problem in check(nodes, pipes)] == [("wrong unit", "warning", feature, field)]


def test_a_whole_column_in_inches_is_one_error():
    found = check([{**n, "demand_lps": 0.0} for n in NODES], [{**p, "diam_mm": 6.0} for p in PIPES])
    assert found == [("wrong unit", "error", None, "diam_mm", None)]


def test_gas_layers():
    def gas(features, **values):
        return [{"id": f["id"], "wkt": f["wkt"], **values} for f in features]

    nodes = [*gas(NODES[:1], kind="source", pset_bara=60.0), *gas([*NODES[1:], node("D", (50, 0.5))], demand_kgs=1.0)]
    pipes = [*gas(PIPES[:2], diam_mm=500.0, rough_mm=0.01), *gas(PIPES[2:], kind="compressor")]
    pipes[0]["rough_mm"] = None
    assert [problem[:4] for problem in check(nodes, pipes)] == [
        ("island", "error", "D", None),
        ("missing value", "error", "1", "rough_mm"),
        ("near miss", "warning", "D", None),
    ]


def test_a_sketch_without_a_crs_says_what_was_not_checked():
    pipes = [{**p, "from_node": a, "to_node": b, "length_m": 5.0} for p, (a, b) in zip(PIPES, ("RA", "AB", "BC"))]
    assert check(pipes=pipes, crs="EPSG:4326") == [("no crs", "warning", None, None, None)]


def test_other_algorithms_point_to_it():
    with pytest.raises(RunError, match="mainsmith:checknetwork"):
        run("simulatewater", **layers(pipes=PIPES[:2]))
