import os
import subprocess
import sys

from helpers import ROOT, finished, python


def test_a_wheel_runs_outside_the_checkout_with_nowhere_of_its_own_to_write(tmp_path):
    """The package's cache folder and the home folder are files, so that even root cannot write in them."""
    site, blocked = tmp_path / "site", tmp_path / "blocked"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-compile",
    ]
    subprocess.run([*pip, "--target", site, ROOT], check=True, capture_output=True)
    assert {path.name for path in site.glob("*/") if "." not in path.name} <= {"latsim", "bin"}
    assert (site / "latsim/py.typed").exists()
    (site / "latsim/__pycache__").touch()
    blocked.touch()
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), "HOME": str(blocked), "TMPDIR": str(tmp_path)}
    command = (
        site / "bin/latsim",
        *["solve", "--spacing", "5", "--stagger", "2", "--length", "5", "--omega", "2", "--beta-deg", "30"],
    )
    first, second = (finished(python(*command, env=environment, cwd=tmp_path)) for _ in range(2))
    assert "0.66931867356487" in first[1] == second[1]
    assert ("Compiling" in first[2], second[2]) == (True, "")
