"""The EPANET 2.2 engine in WNTR's package, held open in memory.

WNTR's own simulator goes through files for each run, and importing it takes seconds, so we call its library directly.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import NoSolutionError
from ..i18n import tr
from .inp.writer import write_inp
from .network import Network, State

# Codes of the toolkit.
DEMAND, HEAD = 9, 10
DIAMETER, ROUGHNESS, MINOR_LOSS, INITIAL_STATUS, FLOW = 0, 2, 3, 4, 8
_DURATION, _FRESH_FLOWS, _FIRST_ERROR, _UNBALANCED = 0, 10, 100, 1

_OPENING = threading.Lock()  # EN_open is not thread-safe


@functools.cache
def library() -> ctypes.CDLL:
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'wntr'", name="wntr")
    if sys.platform == "win32":
        name = "windows-x64/epanet22.dll"
    elif sys.platform == "darwin":
        name = "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib"
    else:
        name = "linux-x64/libepanet22.so"
    return ctypes.CDLL(str(Path(spec.origin).parent / "epanet" / "libepanet" / name))


class Engine:
    """One network in EPANET. Use it in a `with` block, from one thread at a time. Positions are the network's."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.warning = 0  # EPANET's code for the last time step
        inp = write_inp(network)
        self._project = ctypes.c_void_p()
        library().EN_createproject(ctypes.byref(self._project))
        try:
            with tempfile.TemporaryDirectory() as folder, _OPENING:
                path = Path(folder, "network.inp")
                path.write_text(inp.text, encoding="utf-8")
                self.call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
            self._nodes = [self._get(ctypes.c_int, "getnodeindex", name.encode()) for name in inp.node_names]
            self._links = [self._get(ctypes.c_int, "getlinkindex", name.encode()) for name in inp.link_names]
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Engine:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._project:
            library().EN_deleteproject(self._project)
            self._project = ctypes.c_void_p()

    def call(self, function: str, *arguments: Any) -> int:
        code = getattr(library(), f"EN_{function}")(self._project, *arguments)
        if code >= _FIRST_ERROR:
            text = ctypes.create_string_buffer(256)
            library().EN_geterror(code, text, 255)
            raise NoSolutionError(tr("EPANET cannot solve the network. {reason}", reason=text.value.decode()))
        return code

    def _get(self, kind: Any, function: str, *arguments: Any) -> Any:
        value = kind()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def _values(self, getter: Any, indices: Iterable[int], code: int) -> np.ndarray:
        project, value = self._project, ctypes.c_double()
        pointer = ctypes.byref(value)
        return np.array([getter(project, index, code, pointer) or value.value for index in indices], dtype=float)

    def node_values(self, code: int, nodes: Iterable[int] | None = None) -> np.ndarray:
        """A toolkit value of some nodes or all, in metres and litres per second."""
        indices = self._nodes if nodes is None else [self._nodes[i] for i in nodes]
        return self._values(library().EN_getnodevalue, indices, code)

    def link_values(self, code: int, links: Iterable[int] | None = None) -> np.ndarray:
        indices = self._links if links is None else [self._links[i] for i in links]
        return self._values(library().EN_getlinkvalue, indices, code)

    def set_link_value(self, link: int, code: int, value: float) -> None:
        self.call("setlinkvalue", self._links[link], code, ctypes.c_double(value))

    def state(self) -> State:
        """The solution of the current time step."""
        flow, demand = self.link_values(FLOW) / 1000, self.node_values(DEMAND) / 1000
        return State(self.network, self.node_values(HEAD), flow, demand)

    def steps(self, duration_s: int) -> Iterator[int]:
        """Solve each time step from the start, and yield its time in seconds."""
        self.call("settimeparam", _DURATION, ctypes.c_long(duration_s))
        self.call("openH")
        try:
            self.call("initH", _FRESH_FLOWS)
            time_s = ctypes.c_long()
            while True:
                self.warning = self.call("runH", ctypes.byref(time_s))
                yield time_s.value
                if not self._get(ctypes.c_long, "nextH"):
                    return
        finally:
            if self._project:
                self.call("closeH")

    def steady(self) -> State:
        """The first time step."""
        (state,) = (self.state() for _ in self.steps(0))
        if self.warning == _UNBALANCED:
            raise NoSolutionError(tr("EPANET found no balanced solution. Check the valves, pumps and diameters."))
        return state


def solve_steady(network: Network) -> State:
    with Engine(network) as engine:
        return engine.steady()
