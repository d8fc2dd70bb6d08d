"""The kernel cache loads nothing that another account wrote, or could have changed."""

import os
import stat
from pathlib import Path

import numba
import pytest

from fastmec._kernels.support import cache_folders
from fastmec._kernels.support.cache_folders import (
    UntrustedError,
    read_trusted,
    trusted_folders,
    writable_folder,
)

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no owners or modes to set")
as_root = pytest.mark.skipif(os.name == "nt" or os.geteuid(), reason="only root gives files away")
STRANGER = 54321


@pytest.fixture(autouse=True)
def chosen(tmp_path, monkeypatch):
    """The folder for kernels named "k" under NUMBA_CACHE_DIR, in a package of its own."""
    (tmp_path / "package").mkdir()
    monkeypatch.setattr(cache_folders, "_KERNELS", tmp_path / "package")
    monkeypatch.setattr(cache_folders, "_IN_PACKAGE", tmp_path / "package/__pycache__")
    monkeypatch.setattr(cache_folders, "_said", set())
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "above/cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    folder = tmp_path / "above/cache/k"
    assert trusted_folders("k") == [folder]
    return folder


def assert_passed_over(caplog, reason, name="k", private=False):
    for _ in range(2):
        assert trusted_folders(name, private) == [cache_folders._IN_PACKAGE / name]
    (message,) = caplog.messages
    assert f"{numba.config.CACHE_DIR} is passed over" in message
    assert reason in message


@pytest.mark.parametrize("mode", [0o775, 0o757], ids=["group", "everyone"])
@pytest.mark.parametrize("which", ["above", "above/cache", "above/cache/k"])
def test_a_folder_that_others_can_write_to_is_passed_over(tmp_path, caplog, which, mode):
    (tmp_path / which).chmod(mode)
    assert_passed_over(caplog, f"{tmp_path / which} is open to other accounts")


@as_root
@pytest.mark.parametrize("which", ["above", "above/cache", "above/cache/k"])
def test_another_accounts_folder_is_passed_over(tmp_path, caplog, which):
    os.chown(tmp_path / which, STRANGER, -1)
    assert_passed_over(caplog, f"{tmp_path / which} belongs to another account")


def test_a_sticky_folder_may_hold_ours_but_not_the_kernels_themselves(chosen, caplog):
    chosen.parent.chmod(0o1777)
    assert trusted_folders("k") == [chosen]
    chosen.chmod(0o1777)
    assert_passed_over(caplog, "drwxrwxrwt")


def test_a_link_is_as_safe_as_the_folders_above_its_target(tmp_path, monkeypatch, caplog):
    (tmp_path / "link").symlink_to("above/cache")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "link"))
    assert trusted_folders("k") == [tmp_path / "link/k"]
    (tmp_path / "above").chmod(0o777)
    assert_passed_over(caplog, f"{tmp_path / 'above'} is open")


@as_root
def test_another_accounts_link_is_not_followed(tmp_path, monkeypatch, caplog):
    (tmp_path / "link").symlink_to("above/cache")
    os.lchown(tmp_path / "link", STRANGER, -1)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "link"))
    assert_passed_over(caplog, "link belongs to another account")


def test_a_folder_that_cannot_be_made_is_named(tmp_path, monkeypatch, caplog):
    (tmp_path / "loop").symlink_to("loop")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "loop"))
    assert_passed_over(caplog, "File exists")


def test_a_checkout_that_its_group_can_change_keeps_its_cache(monkeypatch, caplog):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    cache_folders._KERNELS.chmod(0o775)
    assert trusted_folders("k") == [cache_folders._IN_PACKAGE / "k"]
    assert not caplog.messages


@as_root
def test_the_owners_read_only_cache_is_read_and_the_next_is_written(chosen, monkeypatch):
    (file := chosen / "kernel").write_bytes(b"code")
    file.chmod(0o644)
    for path in cache_folders._KERNELS, chosen, file:
        os.chown(path, STRANGER, -1)
    monkeypatch.setattr(os, "access", lambda path, _: path != chosen)
    assert trusted_folders("k") == [chosen, writable_folder("k")]
    assert read_trusted(file) == b"code"


def test_a_file_that_others_can_change_or_a_link_is_not_read(chosen):
    (file := chosen / "kernel").write_bytes(b"code")
    file.chmod(0o644)
    (chosen / "link").symlink_to(file)
    with pytest.raises(OSError, match="symbolic link"):
        read_trusted(chosen / "link")
    file.chmod(0o664)
    with pytest.raises(UntrustedError, match="open to other accounts"):
        read_trusted(file)


@as_root
def test_what_another_account_left_in_our_folder_is_not_read(caplog):
    (file := writable_folder("p", private=True) / "kernel").write_bytes(b"code")
    os.chown(file, STRANGER, -1)
    with pytest.raises(UntrustedError, match=f"user {STRANGER}"):
        read_trusted(file)
    assert_passed_over(caplog, "kernel belongs to another account", "p", private=True)


def test_a_private_folder_is_one_that_nobody_else_can_enter(caplog):
    folder = writable_folder("p", private=True)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    folder.chmod(0o755)
    assert_passed_over(caplog, "drwxr-xr-x", "p", private=True)


def test_windows_trusts_the_profile_and_the_package(tmp_path, chosen, monkeypatch, caplog):
    monkeypatch.setattr(cache_folders, "_WINDOWS", True)
    chosen.chmod(0o777)  # as every folder seems there
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "above")
    assert trusted_folders("k") == [chosen]
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    assert_passed_over(caplog, "outside your user profile")
