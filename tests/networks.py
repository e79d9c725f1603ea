"""Small water networks for tests."""

import itertools
import random
from dataclasses import replace

import numpy as np

from mainsmith.core.water.catalogue import Size
from mainsmith.core.water.epanet import solve_steady
from mainsmith.core.water.network import RESERVOIR, Law, Link, Network, Node

ROUGHNESS = {Law.HAZEN_WILLIAMS: (90, 150), Law.DARCY_WEISBACH: (1e-5, 1e-3), Law.CHEZY_MANNING: (0.009, 0.015)}
THREE_SIZES = [Size(0.08, 40), Size(0.125, 65), Size(0.2, 120)]

# Alperovits and Shamir, "Design of optimal water distribution systems": inches, and prices per metre.
TWO_LOOP_SIZES = [
    Size(inches * 0.0254, price)
    for inches, price in zip(
        (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24), (2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550)
    )
]


def two_loop():
    """Their network, whose optimum at 30 m is known to cost 419,000."""
    places = ((1, 2), (0, 2), (1, 1), (0, 1), (1, 0), (0, 0))
    table = zip((150, 160, 155, 150, 165, 160), (100, 100, 120, 270, 330, 200), places)
    nodes = [Node("1", (502000, 5002000), RESERVOIR, head_m=210)]
    nodes += [
        Node(str(i), (500000 + 1000 * x, 5000000 + 1000 * y), elevation_m=z, demand_m3s=q / 3600)
        for i, (z, q, (x, y)) in enumerate(table, 2)
    ]
    pairs = ("12", "23", "24", "45", "46", "67", "35", "57")
    return Network(nodes, [Link(f"P{i}", a, b, 1000.0, roughness=130.0) for i, (a, b) in enumerate(pairs, 1)])


def random_network(seed, junctions, loops, sources=1, law=Law.HAZEN_WILLIAMS, minor_losses=False):
    """Connected, with some nodes that draw nothing, and with parallel pipes now and then."""
    rng = random.Random(seed)
    nodes = [Node(f"R{i}", kind=RESERVOIR, elevation_m=0.0, head_m=rng.uniform(48, 52)) for i in range(sources)]
    for i in range(junctions):
        demand = rng.uniform(1e-3, 9e-3) * (i == 0 or rng.random() < 0.75)
        nodes.append(Node(f"J{i}", elevation_m=rng.uniform(0, 15), demand_m3s=demand))
    pairs = [(nodes[i if i < sources else rng.randrange(sources + i)].id, f"J{i}") for i in range(junctions)]
    pairs += [(f"J{rng.randrange(junctions)}", f"R{i}") for i in range(junctions, sources)]
    pairs += [tuple(node.id for node in rng.sample(nodes[sources - 1 :], 2)) for _ in range(loops)]
    links = [
        Link(
            f"P{i}", *rng.sample(pair, 2), rng.uniform(200, 900), diameter_m=rng.choice((0.1, 0.15, 0.2, 0.3)),
            roughness=rng.uniform(*ROUGHNESS[law]), minor_loss=rng.choice((0, 2, 10)) if minor_losses else 0.0,
        )
        for i, pair in enumerate(pairs)
    ]  # fmt: skip
    return Network(nodes, links, law)


def changed(network, **changes):
    """With some nodes and links changed, as in `J1={"fire_m3s": 0.01}`."""
    nodes = [replace(node, **changes.get(node.id, {})) for node in network.nodes]
    return replace(network, nodes=nodes, links=[replace(link, **changes.get(link.id, {})) for link in network.links])


def holds(network, min_pressure_m=20.0, max_velocity_ms=np.inf, tolerance=1e-3):
    """EPANET's word on a network."""
    state = solve_steady(network)
    required = np.array([node.required_pressure_m(min_pressure_m) for node in network.nodes])
    allowed = np.array([np.inf if node.max_pressure_m is None else node.max_pressure_m for node in network.nodes])
    within = (required - tolerance <= state.pressure_m) & (state.pressure_m <= allowed + tolerance)
    return bool(within.all() and state.velocity_ms.max() <= max_velocity_ms + tolerance)


def cheapest_by_brute_force(network, options, is_acceptable):
    """`options(link)` lists (cost, the links that stand in its place). The least cost that is acceptable, or None."""
    plans = sorted(itertools.product(*map(options, network.links)), key=lambda plan: sum(cost for cost, _ in plan))
    for plan in plans:
        if is_acceptable(replace(network, links=[link for _, links in plan for link in links])):
            return sum(cost for cost, _ in plan)
    return None


def new_sizes(link, sizes=THREE_SIZES):
    return [(s.cost_per_m * link.length_m * link.cost_factor, [replace(link, diameter_m=s.diameter_m)]) for s in sizes]
