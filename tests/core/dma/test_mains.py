import random

import networkx as nx
import pytest
from dma_support import changed, grid, ids, junction, pipe, reservoir
from hypothesis import given
from hypothesis import strategies as st

from mainsmith.core.dma.mains import MainsSettings, find_mains
from mainsmith.core.errors import DataError
from mainsmith.core.progress import Progress
from mainsmith.core.water.network import CLOSED, Network


def marked(network, flags):
    return ids(network, flags.nonzero()[0])


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(1, 3))
def test_mains_are_the_k_best_of_all_paths(seed, paths, detour):
    rng, plain = random.Random(seed), grid(3, 3)
    links = [pipe(k.from_node, k.to_node, rng.uniform(0.1, 0.15), rng.uniform(50, 200)) for k in plain.links]
    network = Network([*plain.nodes, reservoir("S")], [*links, pipe("2.2", "S", 0.4)])
    graph = nx.Graph((k.from_node, k.to_node, {"r": k.length_m / k.diameter_m**5, "id": k.id}) for k in network.links)
    every = sorted((nx.path_weight(graph, path, "r"), path) for path in nx.all_simple_paths(graph, "R", "S"))
    best = [path for resistance, path in every[:paths] if resistance <= detour * every[0][0]]
    found = find_mains(network, MainsSettings(paths, detour), Progress())
    assert marked(network, found.is_main) == {graph[a][b]["id"] for path in best for a, b in zip(path, path[1:])}


def test_a_large_consumer_gets_a_main():
    plain = grid(4, 4)
    network = Network([*plain.nodes, junction("Brewery", 20)], [*plain.links, pipe("0.3", "Brewery")])
    found = find_mains(network, MainsSettings(paths=1), Progress())
    assert marked(network, found.is_main) == {"R-0.0", "0.0-0.1", "0.1-0.2", "0.2-0.3", "0.3-Brewery"}
    assert not find_mains(network, MainsSettings(large_demand_m3s=0.021), Progress()).is_main.any()


def test_twins_are_no_bridges_and_closed_pipes_carry_nothing():
    names = "Rabcd"
    chain = [pipe(a, b) for a, b in zip(names, names[1:])]
    twins = [pipe("b", "a", name="twin"), pipe("c", "d", name="shut", status=CLOSED)]
    network = Network([reservoir(), *map(junction, "abcd")], chain + twins)
    assert marked(network, find_mains(network, MainsSettings(), Progress()).is_bridge) == {"R-a", "b-c", "c-d"}


def test_unsound_networks_are_refused():
    plain = grid(2, 2)
    with pytest.raises(DataError, match=r"R-0\.0 diameter_m"):
        find_mains(changed(plain, {"R-0.0"}, diameter_m=None), MainsSettings(), Progress())
    apart = Network([*plain.nodes, reservoir("S"), junction("x")], [*plain.links, pipe("S", "x")])
    with pytest.raises(DataError, match="No link joins these nodes to the rest: S, x"):
        find_mains(apart, MainsSettings(), Progress())
    with pytest.raises(DataError, match="more than 200,000 features"):
        find_mains(Network(plain.nodes, plain.links[:1] * 200_001), MainsSettings(), Progress())
