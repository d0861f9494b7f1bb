import os
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT, finished, python
from packaging.requirements import Requirement


@pytest.mark.slow
def test_a_wheel_runs_outside_the_checkout_with_no_home_and_leaves_its_folder_as_installed(tmp_path):
    """The home folder is a file, so that even root cannot write in it."""
    site, blocked = tmp_path / "site", tmp_path / "blocked"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    install = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, ROOT]
    subprocess.run(install, check=True, capture_output=True)
    assert {path.name for path in site.glob("*/") if "." not in path.name} <= {"latsim", "bin"}
    assert (site / "latsim/py.typed").exists()

    def files():
        """Those that `pip uninstall` would not take for bytecode."""
        return {path for path in site.rglob("*") if path.suffix != ".pyc" and path.name != "__pycache__"}

    installed = files()
    (site / "latsim/__pycache__/kernels/of-version-1.0").mkdir(parents=True)
    blocked.touch()
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), "HOME": str(blocked), "TMPDIR": str(tmp_path)}
    command = (
        site / "bin/latsim",
        *["solve", "--spacing", "5", "--stagger", "2", "--length", "5", "--omega", "2", "--beta-deg", "30"],
    )
    first, second = (finished(python(*command, env=environment, cwd=tmp_path)) for _ in range(2))
    assert "0.66931867356487" in first[1] == second[1]
    assert (first[2].count("Compiling"), second[2]) == (1, "")
    assert files() == installed


def test_the_lowest_versions_for_ci_are_the_declared_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    status, out, _ = finished(python(ROOT / ".ci/lowest.py"))
    pins = dict(line.split("==") for line in out.splitlines())
    assert status == 0
    for requirement in map(Requirement, project["dependencies"] + project["optional-dependencies"]["cluster"]):
        assert [pins[requirement.name]] == [each.version for each in requirement.specifier if each.operator == ">="]
