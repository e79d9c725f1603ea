import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from networks import ROUGHNESS, changed, random_network

from mainsmith.core.samples.town import town
from mainsmith.core.water.epanet import solve_steady
from mainsmith.core.water.headloss import resistance
from mainsmith.core.water.loop_flow import LoopFlowSolver
from mainsmith.core.water.loops import Loops
from mainsmith.core.water.network import CLOSED, Law, State


def solve_loop_flows(network):
    """The steady state of a network of pipes and fixed heads."""
    is_source = np.array([node.is_source for node in network.nodes])
    loops = Loops(network.ends, is_source, np.array([link.status != CLOSED for link in network.links]))
    table = [(link.length_m, link.diameter_m, link.roughness, link.minor_loss) for link in network.links]
    length, bore, roughness, minor_loss = np.array(table, dtype=float).T
    pipes = resistance(network.law, length, bore, roughness, minor_loss, network.model.relative_viscosity)
    source_head = np.array([node.source_head_m for node in network.nodes])
    flow, looped = loops.tree_flows(np.array([node.demand_m3s for node in network.nodes])), loops.looped
    drive = loops.drive_m(source_head)[looped]
    flow[looped], _ = LoopFlowSolver(loops).balance(pipes[looped].loss_and_slope, flow[looped], drive)
    return State(network, loops.heads(source_head, pipes.loss_m(flow)), flow, -loops.incidence.T @ flow)


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.integers(2, 25),
    st.integers(0, 12),
    st.integers(1, 3),
    st.sampled_from(Law),
    st.booleans(),
)
def test_heads_are_within_a_millimetre_of_epanet(seed, junctions, loops, sources, law, minor_losses):
    network = random_network(seed, junctions, loops, sources, law, minor_losses)
    ours, epanet = solve_loop_flows(network), solve_steady(network)
    assume(epanet.head_m.min() > -50)  # EPANET's own rounding passes a millimetre where hundreds of metres are lost
    assert ours.head_m == pytest.approx(epanet.head_m, abs=1e-3)
    assert ours.demand_m3s == pytest.approx(epanet.demand_m3s, abs=1e-5)


@pytest.mark.parametrize("law", Law)
@pytest.mark.parametrize("demand_m3s", [0, 1e-4, 3e-4])  # still, laminar and transitional
def test_slow_and_zero_flows(law, demand_m3s):
    network = random_network(1, 6, 4, law=law)
    network = changed(network, **{node.id: {"demand_m3s": demand_m3s} for node in network.nodes[1:]})
    assert solve_loop_flows(network).head_m == pytest.approx(solve_steady(network).head_m, abs=1e-5)


def test_many_loops_and_a_closed_pipe():
    network = town(600)
    network = changed(network, **{link.id: {"diameter_m": 0.3} for link in network.links})
    loops = Loops(network.ends, np.array([node.is_source for node in network.nodes]), np.ones(600, dtype=bool))
    assert len(loops.chords) > 100
    network = changed(network, **{network.links[loops.tree_links[40]].id: {"status": CLOSED}})
    assert solve_loop_flows(network).head_m == pytest.approx(solve_steady(network).head_m, abs=1e-3)


def test_the_loops_of_a_grid_are_its_blocks():
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 9)).edges)
    loops = Loops(ends, np.arange(63) == 30, np.ones(len(ends), dtype=bool))
    assert np.diff(loops.basis.indptr).tolist() == [4] * (6 * 8)
    assert np.linalg.matrix_rank(loops.basis.toarray()) == 6 * 8
    assert not (loops.basis @ loops.incidence).count_nonzero()


@pytest.mark.parametrize("law", Law)
def test_the_slope_is_the_derivative_of_the_loss(law):
    flow = np.geomspace(1e-6, 0.1, 60)
    pipes = resistance(law, np.full(60, 500.0), 0.1, ROUGHNESS[law][1], 3.0)
    numeric = (pipes.loss_m(flow * (1 + 1e-6)) - pipes.loss_m(flow * (1 - 1e-6))) / (2e-6 * flow)
    assert pipes.loss_and_slope(flow)[1] == pytest.approx(numeric, rel=1e-5)
