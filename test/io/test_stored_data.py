"""A site file opens as it was saved, or says why not; a failed write spares the earlier file."""

import errno
import io
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from saved_tables import plain
from shapely.geometry import box

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.site_file import FORMAT_VERSION, load_site, save_site
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

SITE = Site(
    Survey.from_dense(
        ("000101", "b"),
        np.array([[-50, np.nan], [-55, -60]]),
        np.array([[0.0, 1.0], [2.0, 3.0]]),
        np.array([0, 1]),
        np.array(["Küche", ""]),
    ),
    {"b": np.array([1.0, 2.0, np.nan])},
    (Zone("<hall>", box(0, 0, 4, 4).difference(box(1, 1, 2, 2)), 1),),
    FreeSpace(np.eye(3, 5, dtype=bool), 0.5, (1.0, 2.0, 0.1)),
    {"model": {"weights": np.arange(3, dtype=np.float32), "name": np.array("cosine")}},
)


@pytest.fixture
def path(tmp_path):
    save_site(tmp_path / "site.npz", SITE)
    return tmp_path / "site.npz"


def rewrite(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | changes)


def test_a_site_reads_back_and_saves_to_the_same_bytes(path):
    first, site = path.read_bytes(), load_site(path)
    assert plain(site) == plain(SITE)
    save_site(path, site)
    assert path.read_bytes() == first


def test_a_truncated_site_file(path):
    data = path.read_bytes()
    for size in range(2, len(data), 97):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="site.npz: the site file is truncated or damaged"):
            load_site(path)


def test_a_flipped_byte_never_gives_another_site(path):
    data, refused = path.read_bytes(), 0
    for place in range(0, len(data), 11):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x21]) + data[place + 1 :])
        try:
            assert plain(load_site(path)) == plain(SITE)
        except InputError:
            refused += 1
    assert refused > len(data) / 11 / 2


def test_a_newer_format(path):
    rewrite(path, format_version=FORMAT_VERSION + 1)
    with pytest.raises(InputError, match=f"format {FORMAT_VERSION + 1} is newer.*upgrade"):
        load_site(path)


@pytest.mark.parametrize(
    "change, message",
    [({"extra": np.array([{}])}, "pickle"), ({"survey/columns": np.array([0, 0, 9])}, "agree")],
)
def test_pickles_and_inconsistent_arrays_are_refused(path, change, message):
    rewrite(path, **change)
    with pytest.raises(InputError, match=message):
        load_site(path)


def test_an_array_that_only_claims_to_be_huge(path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("huge.npy", header.getvalue())
    with pytest.raises(InputError, match="damaged"):
        load_site(path)


def test_other_files_are_not_taken_for_sites(path):
    np.savez(path, a=1)
    with pytest.raises(InputError, match="no format version"):
        load_site(path)
    path.write_text("x,y,a\n")
    with pytest.raises(InputError, match="not a site file"):
        load_site(path)


def test_a_full_disk_spares_the_earlier_file_and_says_so(path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    earlier = path.read_bytes()
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match="No space.*the earlier file is unchanged.*site.npz"):
        save_site(path, Site(SITE.survey))
    assert path.read_bytes() == earlier
    assert list(path.parent.iterdir()) == [path]


def test_a_kill_in_the_middle_of_writing_spares_the_earlier_file(path, caplog):
    earlier = path.read_bytes()
    program = (
        "import os, sys; from wsn_localization.io.files.atomic import atomic_write\n"
        "with atomic_write(sys.argv[1], 'wb') as file:\n"
        "    file.write(b'half'); file.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program, path]).returncode == -signal.SIGKILL
    assert path.read_bytes() == earlier
    save_site(path, SITE)
    assert "an earlier write was interrupted" in caplog.text
    assert list(path.parent.iterdir()) == [path]


def test_two_writers_do_not_disturb_each_other(path):
    with atomic_write(path) as slow:
        slow.write("slow")
        with atomic_write(path) as quick:
            quick.write("quick")
    assert path.read_text() == "slow"


def test_a_link_and_the_permissions_outlive_a_rewrite(path):
    link = path.with_name("link.npz")
    link.symlink_to(path)
    path.chmod(0o640)
    with atomic_write(link) as file:
        file.write("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )
