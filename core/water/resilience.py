"""The resilience index, as in equation 15 of Zevnik et al., "Efficient partitioning of water distribution networks"."""

from __future__ import annotations

import numpy as np

from .network import PUMP, State


def resilience_index(state: State, required_pressure_m: np.ndarray) -> float:
    """The power left over at the consumers, as a share of what would be left if the pipes lost none."""
    network = state.network
    is_source = np.array([node.is_source for node in network.nodes])
    is_pump = np.array([link.kind == PUMP for link in network.links], dtype=bool)
    demand = np.where(is_source, 0.0, state.demand_m3s)
    surplus_m = np.where(np.isfinite(required_pressure_m), state.pressure_m - required_pressure_m, 0.0)
    supplied = -state.demand_m3s[is_source] @ state.head_m[is_source]
    pumped = -np.abs(state.flow_m3s[is_pump]) @ state.loss_m[is_pump]
    available = supplied + pumped - demand @ (state.head_m - surplus_m)
    return float(max(demand @ surplus_m, 0.0) / available) if available > 0 else 0.0
