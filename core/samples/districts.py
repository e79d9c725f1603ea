"""The fictional town as it was built: sized pipes, some valves, a balancing tank and a day's pattern of demand."""

from __future__ import annotations

import math
import random
from dataclasses import replace

import networkx as nx

from ..water.model import DAY_S, HOUR_S, Model
from ..water.network import TANK, Link, Network, Node
from .town import town

_BORES_MM = (80, 100, 150, 200, 250, 300, 400, 500, 600, 800)
_DESIGN_VELOCITY_MS = 0.7
_DAILY = (
    0.45, 0.38, 0.35, 0.35, 0.42, 0.70, 1.25, 1.65, 1.55, 1.30, 1.15, 1.10,
    1.15, 1.15, 1.05, 0.98, 1.02, 1.20, 1.45, 1.55, 1.35, 1.05, 0.80, 0.60,
)  # fmt: skip
_VALVE_SHARE = 0.25


def district_town(pipes: int = 400, seed: int = 7) -> Network:
    """The reservoir is on the ridge, and the tank floats on the system at the far side."""
    streets, rng = town(pipes - 1, seed), random.Random(seed)  # nosec B311
    *junctions, reservoir = streets.nodes
    junctions = [replace(n, demand_m3s=round(0.4 * n.demand_m3s, 5), demand_pattern="daily") for n in junctions]
    far = max(junctions, key=lambda node: math.dist(node.xy or (), reservoir.xy or ()))
    x, y = far.xy or (0.0, 0.0)
    tank = Node(
        "Tank", (x - 120, y - 90), TANK, elevation_m=reservoir.source_head_m - 6, level_m=3.0, min_level_m=0.5,
        max_level_m=6.0, tank_diameter_m=round(0.8 * math.sqrt(pipes)),
    )  # fmt: skip
    links = [*streets.links, Link(f"P{pipes}", far.id, tank.id, 150.06, roughness=140.0)]
    flows = _design_flows(junctions, links, reservoir.id, tank.id)
    links = [replace(k, diameter_m=_bore_m(flows.get(k.id, 0)), has_valve=rng.random() < _VALVE_SHARE) for k in links]
    model = Model({"daily": _DAILY}, times={"duration": DAY_S, "hydraulic_step": HOUR_S, "pattern_step": HOUR_S})
    return Network([*junctions, reservoir, tank], links, model=model)


def _design_flows(junctions: list[Node], links: list[Link], reservoir: str, tank: str) -> dict[str, float]:
    """As if each consumer's peak demand, and a fifth of all for the tank, came by the shortest way."""
    graph = nx.Graph((link.from_node, link.to_node, {"weight": link.length_m, "id": link.id}) for link in links)
    drawn = {node.id: max(_DAILY) * node.demand_m3s for node in junctions}
    drawn[tank] = sum(drawn.values()) / 5
    flows: dict[str, float] = {}
    for node, path in nx.single_source_dijkstra_path(graph, reservoir).items():
        for a, b in zip(path, path[1:]):
            flows[graph[a][b]["id"]] = flows.get(graph[a][b]["id"], 0.0) + drawn[node]
    return flows


def _bore_m(flow_m3s: float) -> float:
    needed_mm = 1000 * math.sqrt(4 * flow_m3s / (math.pi * _DESIGN_VELOCITY_MS))
    return next((bore for bore in _BORES_MM if bore >= needed_mm), _BORES_MM[-1]) / 1000
