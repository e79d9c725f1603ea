"""Lays out and sizes a network of many consumers through qgis_process, beside the shortest-path tree.

Usage: benchmarks/branched.py [CONSUMERS]
"""

import json
import math
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LAUNCHER = Path(__file__).resolve().parent.parent / "scripts" / "qgis-process"
SPACING_M = 120


def write_consumers(path, count):
    """Farms scattered over rolling ground, with the source at one side."""
    rng, side_m = random.Random(1), SPACING_M * math.sqrt(count)

    def feature(x, y, **values):
        ground_m = round(100 + 8 * math.sin(x / 1500) + 6 * math.cos(y / 2100), 1)
        values["head_m" if "kind" in values else "elev_m"] = ground_m
        point = {"type": "Point", "coordinates": [500_000 + x, 5_000_000 + y]}
        return {"type": "Feature", "properties": values, "geometry": point}

    features = [feature(0, side_m / 2, id="source", kind="reservoir")]
    for number in range(count):
        x, y = rng.uniform(0, side_m), rng.uniform(0, side_m)
        features.append(feature(x, y, id=f"C{number}", demand_lps=round(rng.uniform(0.02, 0.12), 3)))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def run(algorithm, **parameters):
    command = [LAUNCHER, "run", f"mainsmith:{algorithm}", "--json", "--", *(f"{k}={v}" for k, v in parameters.items())]
    started = time.monotonic()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    results, seconds = json.loads(done.stdout)["results"], time.monotonic() - started
    shown = {name: results[name] for name in ("COST", "CERTIFIED_RANK", "GAP", "STOPPED") if name in results}
    print(f"{algorithm:16} {seconds:6.1f} s  {shown}", flush=True)
    return results, seconds


def design(folder, name, **tracing):
    pipes, nodes = folder / f"{name}_pipes.gpkg", folder / f"{name}_nodes.gpkg"
    routes = {"ROUTES": folder / "routes.gpkg", "NODES": folder / "nodes.gpkg"}
    _, tracing_s = run("tracenetwork", **routes, OUTPUT_PIPES=pipes, OUTPUT_NODES=nodes, **tracing)
    outputs = {"OUTPUT_PIPES": folder / f"{name}_sized.gpkg", "OUTPUT_NODES": folder / f"{name}_heads.gpkg"}
    sized, sizing_s = run("sizebranched", PIPES=pipes, NODES=nodes, **outputs)
    return sized["COST"], tracing_s + sizing_s


def main(count):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_consumers(folder / "consumers.geojson", count)
        outputs = {"OUTPUT_ROUTES": folder / "routes.gpkg", "OUTPUT_NODES": folder / "nodes.gpkg"}
        _, routes_s = run("candidateroutes", NODES=folder / "consumers.geojson", **outputs)
        cost, seconds = design(folder, "traced")
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        # Rank optimisation to rank 0 returns its starting tree, the shortest-path tree.
        peer_cost, peer_s = design(folder, "shortest", METHOD=1, RANK=0)
    print(f"{count:,} consumers: {routes_s + seconds:.0f} s, peak {peak_mb:,.0f} MB")
    print(f"Against the shortest-path tree: cost × {cost / peer_cost:.3f}, time × {seconds / peer_s:.2f}")
    return cost < peer_cost and routes_s + seconds < 300 and peak_mb < 2048


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000))
