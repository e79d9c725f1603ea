"""The recipes of docs/batch.md, run as they are written."""

import csv
import os
import re
import subprocess

import pytest
from qgis.core import QgsVectorFileWriter

from support import ROOT, layer

SIZE_TOWN, SUMMARY, ON_CORES, ON_MACHINES = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/batch.md").read_text(), re.S)


def save_town(path, demand_lps):
    nodes = [
        {"id": "N1", "kind": "reservoir", "head_m": 50, "wkt": "POINT(0 0)"},
        {"id": "N2", "elev_m": 0, "demand_lps": demand_lps, "wkt": "POINT(1000 0)"},
    ]
    pipes = [{"id": "P1", "length_m": 1000, "hw_c": 130, "wkt": "LINESTRING(0 0, 1000 0)"}]
    options = QgsVectorFileWriter.SaveVectorOptions()
    for options.layerName, made in (("nodes", layer(nodes, "Point")), ("pipes", layer(pipes, "LineString"))):
        QgsVectorFileWriter.writeAsVectorFormatV3(made, str(path), made.transformContext(), options)
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer


@pytest.mark.parametrize(
    ("recipe", "demands"),
    [(ON_CORES, {"Big town": 40, "bad": 4000}), (ON_MACHINES, {"small": 2})],
    ids=("cores", "machines"),
)
def test_a_folder_of_towns_gives_one_table(qgis, tmp_path, recipe, demands):
    (tmp_path / "towns").mkdir()
    for name, demand_lps in demands.items():
        save_town(tmp_path / "towns" / f"{name}.gpkg", demand_lps)
    (tmp_path / "catalogue.csv").write_text("diam_mm,cost_m\n100,10\n200,30\n")
    (tmp_path / "size-town.sh").write_text(SIZE_TOWN)
    (tmp_path / "summary.py").write_text(SUMMARY)
    (tmp_path / "machines.txt").write_text(":\n")

    environment = {**os.environ, "QGIS_PROCESS": str(ROOT / "scripts/qgis-process"), "HOME": str(tmp_path)}
    subprocess.run(recipe, shell=True, cwd=tmp_path, env=environment, check=True)

    with (tmp_path / "summary.csv").open(encoding="utf-8-sig") as file:
        summary = {row["town"]: row for row in csv.DictReader(file)}
    costs = {"Big town": "30000", "bad": "", "small": "10000"}  # a kilometre of each size
    assert {name: row["cost"] for name, row in summary.items()} == {name: costs[name] for name in demands}
    if "bad" in demands:
        assert summary["bad"]["status"] == "failed" and "N2" in summary["bad"]["message"]
        assert not (tmp_path / "results/bad/pipes.gpkg").exists()
