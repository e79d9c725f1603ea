import shutil

import pytest
from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer, QgsVectorLayerUtils, edit

from support import RunError, by_id, qgis_process, run

CRS = "EPSG:32633"


def draw(layer, wkt, **values):
    """As the digitising tools do: a feature with its defaults, then what is typed in the form."""
    feature = QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(wkt), {}, layer.createExpressionContext())
    for name, value in values.items():
        feature[name] = value
    assert layer.addFeature(feature)
    return feature


def draw_one_pipe(nodes, pipes, source, consumer):
    with edit(nodes), edit(pipes):
        draw(nodes, "POINT(500000 0)", **source)
        draw(nodes, "POINT(501000 0)", **consumer)
        draw(pipes, "LINESTRING(500000 0, 501000 0)", diam_mm=200)
    return {"NODES": nodes, "PIPES": pipes}


@pytest.mark.parametrize(
    ("network", "loss_m"),
    [
        (0, 10.67 * 1000 * 0.03**1.852 / (130**1.852 * 0.2**4.87)),
        (1, 0.01895 * 1000 / 0.2 * 0.955**2 / (2 * 9.81)),  # the friction factor at Re 190,000 and k/D 0.0005
        (2, 10.29 * 0.011**2 * 1000 * 0.03**2 / 0.2**5.333),
    ],
)
def test_a_network_drawn_with_the_defaults_can_be_simulated(qgis, network, loss_m):
    made = run("createlayers", NETWORK=network, CRS=CRS)
    source, consumer = {"kind": "reservoir", "head_m": 50}, {"elev_m": 0, "demand_lps": 30}
    result = run("simulatewater", **draw_one_pipe(made["OUTPUT_NODES"], made["OUTPUT_PIPES"], source, consumer))
    pipe = by_id(result["OUTPUT_PIPES"])["P1"]
    assert (pipe["from_node"], pipe["to_node"]) == ("N1", "N2")
    assert pipe["loss_m"] == pytest.approx(loss_m, rel=0.02)
    assert QgsProject.instance().snappingConfig().enabled()


def test_a_gas_network_drawn_with_the_defaults_can_be_simulated(qgis):
    made = run("createlayers", NETWORK=3, CRS=CRS)
    source, consumer = {"kind": "source", "pset_bara": 50}, {"demand_kgs": 10}
    result = run("simulategas", **draw_one_pipe(made["OUTPUT_NODES"], made["OUTPUT_PIPES"], source, consumer))
    assert by_id(result["OUTPUT_PIPES"])["P1"]["flow_kgs"] == pytest.approx(10)
    assert 45 < by_id(result["OUTPUT_NODES"])["N2"]["p_bara"] < 50
    assert "pset_bara" in [field.name() for field in made["OUTPUT_NODES"].editFormConfig().tabs()[0].children()]


def test_ids_go_on_from_the_highest_whatever_else_was_typed(qgis):
    nodes = run("createlayers", CRS=CRS)["OUTPUT_NODES"]
    with edit(nodes):
        for name in ("North tank", "N9", "N10", None):
            draw(nodes, "POINT(0 0)", id=name)
        assert draw(nodes, "POINT(0 0)")["id"] == "N11"


def test_the_forms_travel_inside_a_geopackage(qgis, tmp_path):
    tables = {
        f"OUTPUT_{name.upper()}": f"ogr:dbname='{tmp_path}/a.gpkg' table=\"{name}\" (geom)"
        for name in ("nodes", "pipes")
    }
    qgis_process("mainsmith:createlayers", CRS=CRS, **tables)
    shutil.copy(tmp_path / "a.gpkg", tmp_path / "sent.gpkg")

    nodes, pipes = (QgsVectorLayer(f"{tmp_path}/sent.gpkg|layername={name}") for name in ("nodes", "pipes"))

    assert nodes.crs().authid() == CRS
    assert nodes.fields().field("elev_m").alias() == "Elevation (m)"
    kinds = nodes.fields().field("kind").editorWidgetSetup()
    assert kinds.type() == "ValueMap" and {"reservoir": "reservoir"} in kinds.config()["map"]
    assert [page.name() for page in pipes.editFormConfig().tabs()] == ["Main", "More"]
    pipes.startEditing()
    pipe = draw(pipes, "LINESTRING(0 0, 1 1)", diam_mm=-5)
    assert (pipe["id"], pipe["kind"], pipe["hw_c"], pipe["fixed"]) == ("P1", "pipe", 130, 0)
    assert not QgsVectorLayerUtils.validateAttribute(pipes, pipe, pipes.fields().lookupField("diam_mm"))[0]
    assert QgsVectorLayerUtils.validateAttribute(pipes, pipe, pipes.fields().lookupField("minor_k"))[0]
    pipes.rollBack()


def test_a_shapefile_has_its_form_beside_it(qgis, tmp_path):
    run("createlayers", CRS=CRS, OUTPUT_PIPES=tmp_path / "pipes.shp")
    assert QgsVectorLayer(str(tmp_path / "pipes.shp")).fields().field("diam_mm").alias() == "Bore (mm)"


def test_it_asks_for_a_crs_where_the_project_has_none(qgis):
    with pytest.raises(RunError, match="Choose a coordinate reference system"):
        run("createlayers", CRS="ProjectCrs")
