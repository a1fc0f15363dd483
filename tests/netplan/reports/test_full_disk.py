"""A file that cannot be written gives exit 2 with the system's reason, and leaves the earlier results whole."""

import errno
import os
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import pyogrio.errors
import pytest

import netplan
from netplan.reports import writing
from tests.support.failing import copy_here
from tests.support.samples import refusal, run

resource = pytest.importorskip("resource")

COMMAND = ("select", "case.toml", "--search", 0, "--workers", 1, "--out", "out")


@contextmanager
def files_of_at_most(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def all_files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """The folder of a run that succeeded, and the selection that it found."""
    folder = tmp_path_factory.mktemp("first-run")
    select = netplan.select
    found = []

    def select_and_keep(*arguments, **options):
        found.append(select(*arguments, **options))
        return found[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(writing, "_DOTS_PER_INCH", 30)
        patch.setattr(netplan, "select", select_and_keep)
        copy_here("disk-full")
        assert run(*COMMAND).exit_code == 0
    return folder, found[0]


@pytest.fixture
def earlier(first_run, monkeypatch):
    """All files in the working directory, after that run. Only the writing is tested, so no run solves again."""
    folder, selection = first_run
    shutil.copytree(folder, Path(), dirs_exist_ok=True)
    monkeypatch.setattr(netplan, "select", lambda *_, **__: selection)
    # Unlike the first run's, so that a picture that replaced an earlier one would be noticed.
    monkeypatch.setattr(writing, "render_png", lambda _: b"another picture")
    return all_files()


@pytest.mark.parametrize(
    ("writer", "size"), [("write_workbook", 2_000), ("write_geopackage", 2_000), ("write_geopackage", 100_000)]
)
def test_a_file_that_outgrows_its_room(earlier, monkeypatch, writer, size):
    write = getattr(writing, writer)

    def write_in_little_room(content, path):
        with files_of_at_most(size):
            write(content, path)

    monkeypatch.setattr(writing, writer, write_in_little_room)
    assert f"results could not be written ({os.strerror(errno.EFBIG)})" in refusal(*COMMAND)
    assert all_files() == earlier


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_full_disk_is_named(earlier, monkeypatch):
    write = writing.write_workbook
    monkeypatch.setattr(writing, "write_workbook", lambda sheets, _: write(sheets, Path("/dev/full")))
    assert "results could not be written (No space left on device)" in refusal(*COMMAND)
    assert all_files() == earlier


def test_another_failure_of_the_geopackage_is_not_blamed_on_the_disk(earlier, monkeypatch):
    def fail(*_, **__):
        raise pyogrio.errors.DataSourceError("database is locked")

    monkeypatch.setattr("pyogrio.raw.write", fail)
    assert "results could not be written (results.gpkg: database is locked)" in refusal(*COMMAND)
    assert all_files() == earlier
