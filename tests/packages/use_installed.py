"""Uses an installed `mainsmith` without QGIS. The wheel's test and scripts/check-wheel run this."""

import importlib
import pkgutil
import sys
from dataclasses import replace

import numpy
import scipy

import mainsmith.core
from mainsmith.core.samples import town
from mainsmith.core.water.builtin_catalogues import builtin_catalogue
from mainsmith.core.water.epanet import solve_steady

for module in pkgutil.walk_packages(mainsmith.core.__path__, "mainsmith.core."):
    importlib.import_module(module.name)

assert "qgis" not in sys.modules

size, network = builtin_catalogue()[-1], town.town(30)
links = [replace(link, diameter_m=size.diameter_m, roughness=140) for link in network.links]
state = solve_steady(replace(network, links=links))
assert abs(state.demand_m3s.sum()) < 1e-6 < state.demand_m3s.max()
print(f"{mainsmith.__file__} works on NumPy {numpy.__version__} and SciPy {scipy.__version__}")
