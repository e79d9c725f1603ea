"""Time and memory of `buildnetwork` and `checknetwork` on a generated register, and on a tenth of it.

    python benchmarks/register.py [LINES]

Each is a whole `qgis_process` run on GeoPackages in degrees. The peer is QGIS's own "Join attributes by nearest",
which does only the matching of customers to lines. It exits with 1 if a bar is missed.
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import checkout
from osgeo import ogr, osr

ogr.UseExceptions()

BLOCK_M, JITTER_M, USE_M3D = 80, 0.03, 0.5
MOST_SECONDS, MOST_MB, MOST_GROWTH = 120, 2000, 15


def degrees(x, y):
    return f"{14 + x / 77_400:.9f} {46 + y / 111_150:.9f}"


def write(path, kind, fields, features):
    system = osr.SpatialReference()
    system.ImportFromEPSG(4326)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer(path.stem, system, kind)
    for name, field_type in fields.items():
        layer.CreateField(ogr.FieldDefn(name, field_type))
    layer.StartTransaction()
    for wkt, *cells in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        for i, cell in enumerate(cells):
            feature.SetField(i, cell)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def register(folder, count):
    """A lattice of bent lines with loose ends. Those that run east span two blocks, so half the junctions are tees."""
    rng, side = random.Random(1), 2 * math.ceil(math.sqrt(count / 1.5) / 2)
    runs = []
    for j in range(2 * side):
        runs += [[(i, j), (i + 0.5, j + 0.05), (i + 1, j), (i + 1.5, j - 0.05), (i + 2, j)] for i in range(0, side, 2)]
        runs += [[(i, j), (i + 0.05, j + 0.5), (i, j + 1)] for i in range(side + 1)]
    runs = runs[:count]

    def lines():
        for number, run in enumerate(runs):
            points = [(BLOCK_M * i, BLOCK_M * j) for i, j in run]
            for end in (0, -1):
                points[end] = [value + rng.uniform(-JITTER_M, JITTER_M) for value in points[end]]
            route = ", ".join(f"{degrees(x, y)} {100 + y / 1000:.2f}" for x, y in points)
            size = rng.choice(('8"', " 6 ", "4,0", "DN 200"))
            yield f"MULTILINESTRING Z (({route}))", f"WM {number}", size, rng.choice(("PVC", "DIP", "CAS"))

    width_m, height_m = BLOCK_M * side, BLOCK_M * runs[-1][0][1]
    houses = ((f"POINT ({degrees(rng.uniform(0, width_m), rng.uniform(0, height_m))})", USE_M3D) for _ in runs)
    texts = dict.fromkeys(("FACILITYID", "DIAMETER", "MATERIAL"), ogr.OFTString)
    source = [(f"POINT ({degrees(0, 0)})", 170)]
    parameters = {
        "LINES": write(folder / "mains.gpkg", ogr.wkbMultiLineString25D, texts, lines()),
        "SOURCES": write(folder / "sources.gpkg", ogr.wkbPoint, {"head_m": ogr.OFTReal}, source),
        "CUSTOMERS": write(folder / "customers.gpkg", ogr.wkbPoint, {"USE_M3D": ogr.OFTReal}, houses),
    }
    return parameters, sum(len(run) // 2 for run in runs)


def measure(algorithm, **parameters):
    """Wall seconds, CPU seconds and peak megabytes."""
    arguments = [f"{name}={value}" for name, value in parameters.items()]
    started = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        command = [checkout.ROOT / "scripts" / "qgis-process", "run", algorithm, "--", *arguments]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=log, stderr=log).pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    figures = time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print("  {:26} {:6.1f} s  {:6.1f} s of CPU  {:6.0f} MB".format(algorithm, *figures), flush=True)
    return figures


def trial(count):
    print(f"{count:,} lines and customers")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        inputs, pipe_count = register(folder, count)
        pipes, nodes = folder / "pipes.gpkg", folder / "nodes.gpkg"
        built = measure("mainsmith:buildnetwork", **inputs, DIAMETER_UNIT=2, OUTPUT_PIPES=pipes, OUTPUT_NODES=nodes)
        files = ogr.Open(str(pipes)), ogr.Open(str(nodes))
        demand_m3d = sum(node["demand_lps"] for node in files[1][0]) * 86.4
        if len(files[0][0]) != pipe_count or not math.isclose(demand_m3d, count * USE_M3D):
            sys.exit(f"Wrong network: {len(files[0][0])} pipes for {pipe_count}, and {demand_m3d} m³/day.")
        measure("mainsmith:checknetwork", PIPES=pipes, NODES=nodes, OUTPUT_PROBLEMS=folder / "problems.gpkg")
        peer = measure(
            "native:joinbynearest", INPUT=inputs["CUSTOMERS"], INPUT_2=inputs["LINES"], OUTPUT=folder / "j.gpkg"
        )
    print(f"  buildnetwork takes {built[0] / peer[0]:.1f} times as long as the peer")
    return built


if __name__ == "__main__":
    lines = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    small, large = trial(lines // 10), trial(lines)
    growth = large[0] / small[0]
    print(f"Ten times the input takes {growth:.1f} times as long.")
    sys.exit(large[0] > MOST_SECONDS or large[2] > MOST_MB or growth > MOST_GROWTH)
