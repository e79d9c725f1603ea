"""Water age before and after a division, since closed valves make dead ends."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from ..errors import NoSolutionError
from ..progress import Progress
from ..water.epanet import Engine
from ..water.model import HOUR_S
from ..water.network import Network
from .design import Design

COST_IN_DAYS = 10  # about how many runs of a day the two runs take as long as
_HOURS = (72, 24)  # the second is for a model that EPANET stops early


class WaterAge(NamedTuple):
    """Over the last day of a run that starts with fresh water, weighted by base demand."""

    hours: int
    mean_s: float
    high_s: float  # the 95th percentile


def water_ages(design: Design, progress: Progress) -> tuple[WaterAge, WaterAge] | None:
    """Those of the undivided and the divided network, or None where there is no demand or EPANET stops."""
    demand = design.plumbing.demand_m3s
    for hours in _HOURS if demand.any() else ():
        with contextlib.suppress(NoSolutionError):
            return _age(design.plumbing.network, demand, hours, progress), _age(design.divided, demand, hours, progress)
    return None


def _age(network: Network, demand: np.ndarray, hours: int, progress: Progress) -> WaterAge:
    with Engine(network, progress) as engine:
        ages = engine.water_age_s(hours * HOUR_S)
    order = np.argsort(ages)
    high = order[np.searchsorted(demand[order].cumsum(), 0.95 * demand.sum())]
    return WaterAge(hours, float(np.average(ages, weights=demand)), float(ages[high]))
