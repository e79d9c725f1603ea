"""Reading and writing .inp files, beside WNTR: benchmarks/inp.py [FOLDER...], by default WNTR's own examples."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import checkout  # noqa: F401
import wntr

from mainsmith.core.errors import MainsmithError
from mainsmith.core.water.inp.reader import read_inp
from mainsmith.core.water.inp.writer import write_inp


def ours(path, copy):
    copy.write_text(write_inp(read_inp(path)).text, encoding="utf-8")


def theirs(path, copy):
    wntr.network.write_inpfile(wntr.network.WaterNetworkModel(str(path)), str(copy))


def cpu_seconds(round_trip, refusal, path, copy):
    """None if the file is refused."""
    start = time.process_time()
    try:
        round_trip(path, copy)
    except refusal:
        return None
    return time.process_time() - start


def main(folders):
    warnings.simplefilter("ignore")
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(path for folder in folders for path in Path(folder).glob("*.inp")):
            files = path, Path(scratch, "copy.inp")
            results.append((cpu_seconds(ours, MainsmithError, *files), cpu_seconds(theirs, Exception, *files)))
            print(f"{path.name:45}", *("  refused" if s is None else f"{s:7.2f} s" for s in results[-1]))
    both = [pair for pair in results if None not in pair]
    opened = [sum(seconds is not None for seconds in column) for column in zip(*results)]
    print(f"Of {len(results)} files, Mainsmith opens {opened[0]} and WNTR {opened[1]}.")
    ratio = sum(peer for _, peer in both) / sum(own for own, _ in both)
    print(f"On the {len(both)} that both open, WNTR takes {ratio:.1f} times as long.")


if __name__ == "__main__":
    main(sys.argv[1:] or [Path(wntr.__file__).parent / "library" / "networks"])
