"""A water network, in SI units."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np

from ..network import BaseLink, BaseNetwork, BaseNode

JUNCTION, RESERVOIR, TANK = "junction", "reservoir", "tank"
PIPE, PUMP = "pipe", "pump"
VALVES = ("prv", "psv", "pbv", "fcv", "tcv", "gpv")
OPEN, CLOSED, CHECK_VALVE, ACTIVE = "open", "closed", "cv", "active"
KEEP, NEW, PARALLEL = "keep", "new", "parallel"

# EPANET's own constants. The best designs sit within millimetres of a limit, so the exact ones would not do.
FOOT_M = 0.3048
CFS_M3S = 0.028317


class Law(enum.Enum):
    """The head-loss law, which says what a pipe's `roughness` is: C, a height in metres, or n."""

    HAZEN_WILLIAMS = "H-W"
    DARCY_WEISBACH = "D-W"
    CHEZY_MANNING = "C-M"


@dataclass(frozen=True)
class Node(BaseNode):
    kind: str = JUNCTION
    elevation_m: float | None = None
    demand_m3s: float = 0.0  # the base demand, over all categories
    head_m: float | None = None  # of a source
    lift_m: float = 0.0  # head that a design adds at a source
    lift_cost_per_m: float | None = None  # lets a design choose the lift
    max_lift_m: float | None = None
    min_pressure_m: float | None = None
    max_pressure_m: float | None = None
    fire_m3s: float = 0.0
    level_m: float | None = None  # of a tank, at the start, above its elevation
    min_level_m: float | None = None
    max_level_m: float | None = None

    @property
    def is_source(self) -> bool:
        return self.kind != JUNCTION

    @property
    def source_head_m(self) -> float:
        """The head of a source at the start, with its lift."""
        if self.kind == TANK and self.level_m is not None:
            return (self.elevation_m or 0.0) + self.level_m + self.lift_m
        return (self.head_m or 0.0) + self.lift_m

    @property
    def ground_m(self) -> float:
        """The level that pressure is measured from. A source without an elevation has none of its own."""
        return (self.head_m or 0.0) if self.elevation_m is None else self.elevation_m

    def required_pressure_m(self, default_m: float) -> float:
        """Its own limit, else the default where it draws water, else -inf."""
        if self.is_source:
            return -np.inf
        if self.min_pressure_m is not None:
            return self.min_pressure_m
        return default_m if self.demand_m3s > 0 else -np.inf


@dataclass(frozen=True)
class Link(BaseLink):
    kind: str = PIPE
    diameter_m: float | None = None  # the bore
    roughness: float | None = None
    minor_loss: float = 0.0  # in velocity heads
    status: str = OPEN
    fixed: bool = False  # a design may not change it
    group: str | None = None  # pipes of one group get one size
    optional: bool = False  # a design may leave it unbuilt
    cost_factor: float = 1.0
    only_material: str | None = None  # of a new pipe here
    work: str | None = None  # what a design does here: KEEP, NEW or PARALLEL
    cost: float | None = None
    material: str | None = None
    has_valve: bool = False  # an isolation valve is already on it


@dataclass(frozen=True)
class Network(BaseNetwork[Node, Link]):
    law: Law = Law.HAZEN_WILLIAMS


@dataclass(frozen=True)
class State:
    """The hydraulics of a network at one moment."""

    network: Network
    head_m: np.ndarray
    flow_m3s: np.ndarray
    demand_m3s: np.ndarray  # what leaves the network at each node, so negative where a source supplies it

    @property
    def pressure_m(self) -> np.ndarray:
        return self.head_m - np.array([node.ground_m for node in self.network.nodes])

    @property
    def velocity_ms(self) -> np.ndarray:
        """Never negative, and 0 in a pump."""
        bores = [np.inf if link.kind == PUMP else link.diameter_m or np.inf for link in self.network.links]
        return np.abs(self.flow_m3s) / (np.pi / 4 * np.square(bores))

    @property
    def loss_m(self) -> np.ndarray:
        """Head lost in the direction of flow, so negative in a pump."""
        ends = self.network.ends
        return (self.head_m[ends[:, 0]] - self.head_m[ends[:, 1]]) * np.sign(self.flow_m3s)
