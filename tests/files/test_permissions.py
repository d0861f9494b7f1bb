"""Output files keep their names and their permissions."""

import os
import stat
from pathlib import Path

import pytest

import latsim
from latsim._files import atomically, check_output


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def replace(path):
    """Returns the mode that the file had while it was written."""
    with atomically(path) as temporary:
        temporary.write_text("new")
        return mode(temporary)


@pytest.mark.parametrize("name", ["r.csv", "r.nc", "r.png"])
@pytest.mark.parametrize("permissions", [0o600, 0o664])
def test_a_file_that_is_saved_over_keeps_its_mode_and_gets_a_new_date(name, permissions, cli):
    path = Path(name)
    path.touch()
    path.chmod(permissions)
    os.utime(path, (0, 0))
    option = "--plot" if name == "r.png" else "--output"
    assert cli(f"sweep --spacing 5 --length 5 --omega 0.5,0.6 --beta-deg 0 {option} {name}")[0] == 0
    assert (mode(path), path.stat().st_size > 0, path.stat().st_mtime > 0) == (permissions, True, True)


def test_a_new_file_has_the_usual_mode_and_a_private_one_is_never_exposed(tmp_path):
    (tmp_path / "usual").touch()
    replace(tmp_path / "new")
    assert mode(tmp_path / "new") == mode(tmp_path / "usual")
    (tmp_path / "new").chmod(0o600)
    assert replace(tmp_path / "new") == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_is_kept_or_else_no_other_group_gains(tmp_path, monkeypatch):
    path = tmp_path / "r"
    path.touch()
    os.chown(path, 1234, 4321)
    path.chmod(0o664)
    replace(path)
    assert (path.stat().st_uid, path.stat().st_gid, mode(path)) == (1234, 4321, 0o664)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    replace(path)
    assert (path.read_text(), mode(path)) == ("new", 0o644)


def test_a_tilde_is_a_home_folder_only_if_there_is_one(cli, tmp_path, monkeypatch):
    assert cli("sweep --spacing 5 --length 5 --omega 0.5,0.6 --beta-deg 0 --output ~draft.csv")[0] == 0
    assert (tmp_path / "~draft.csv").exists()
    monkeypatch.setenv("HOME", str(tmp_path))
    assert check_output("~/r.csv") == tmp_path / "r.csv"


@pytest.mark.parametrize("name", ["~no-such-user/r.csv", "r\0.csv", "~\0.csv", "loop/r.csv", "r" * 300 + ".csv"])
def test_an_impossible_name_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loop").symlink_to("loop")
    with pytest.raises(latsim.LatsimError, match=r"Cannot write|cannot be the name"):
        check_output(name)
