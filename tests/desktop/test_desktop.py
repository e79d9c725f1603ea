"""The real desktop under Xvfb, with the ZIP installed in an empty profile. The steps run inside QGIS."""

import subprocess
from pathlib import Path

from desktop import run_desktop
from wheels import decoy_numpy, hiding, only_from, repack

HERE = Path(__file__).parent


def test_a_new_user_with_a_decimal_comma_installs_sizes_and_cancels(tmp_path):
    wheels = tmp_path / "wheels"
    repack(wheels, "wntr", "epanet/libepanet/linux*/*")
    for name in ("deap", "highspy", "networkx"):
        repack(wheels, name)
    decoy_numpy(wheels)
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"], check=True)
    environment = {
        **only_from(tmp_path),  # which has no wheels, so the first attempt fails
        "PYTHONPATH": hiding(tmp_path / "hide", "networkx"),
        "LOCPATH": str(tmp_path),
        "LC_ALL": "de_DE.UTF-8",
    }
    status, output = run_desktop(HERE / "new_user.py", [wheels, tmp_path], environment, language="en_US")
    assert status == 0 and output.endswith("Done.\n"), output


def test_batches_models_and_two_runs_at_once(tmp_path):
    status, output = run_desktop(HERE / "many_runs.py", [tmp_path], language="en_US")
    assert status == 0 and output.endswith("Done.\n"), output
