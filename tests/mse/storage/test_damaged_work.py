"""Whatever happens to the folder of an unfinished run, the results are those of an unbroken one."""

import shutil
import struct
import zlib

import h5py
import numpy as np
import pytest

import mse
from mse.loop.batch import BatchResult, Projected
from mse.projection.evaluation import Evaluation
from mse.storage import pages
from mse.storage.store import Slot, Store
from mse.storage.workspace import Journal, Workspace, working_on
from tests.mse.storage.test_codec import assert_exact
from tests.mse.storage.test_resuming import calls, fill_the_disk, run, write
from tests.operating_models.numerics.damage import DAMAGES, telltale


def contents(path):
    """Every variable of a results file. It is much quicker than xarray."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        found = {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
    return {name: one.tolist() if one.dtype == object else one.tobytes() for name, one in found.items()}


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    """The folder of a run that stopped in its second set, and the contents of an unbroken run's results."""
    folder = write(tmp_path_factory.mktemp("stopped"))
    fill_the_disk(folder)
    return folder, contents(run(write(tmp_path_factory.mktemp("unbroken"))))


@pytest.fixture
def work(stopped, tmp_path):
    shutil.copytree(stopped[0], tmp_path, dirs_exist_ok=True)
    return tmp_path / "out" / "small.nc.unfinished"


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", ["steps.journal", "set 0.journal", "*.partial"])
def test_a_damaged_run_ends_as_an_unbroken_one(stopped, work, tmp_path, capsys, name, damage):
    damage(next(work.glob(name)), work / "set 1.journal", np.random.default_rng(1))
    assert contents(run(tmp_path)) == stopped[1]
    afresh = "started afresh" in capsys.readouterr().err
    assert not (afresh and name == "set 0.journal")
    assert afresh == (calls(tmp_path) == 5 + 6) or name != "steps.journal"
    assert not work.exists()


def test_an_old_journal_is_not_unpickled(stopped, work, tmp_path):
    content = telltale(tmp_path / "ran")
    for path in work.glob("*.journal"):
        path.write_bytes(struct.pack("<QI", len(content), zlib.crc32(content)) + content)
    assert contents(run(tmp_path)) == stopped[1]
    assert not (tmp_path / "ran").exists()


def lay_out(file):
    stored = file.create_dataset("ssb", data=np.zeros((1, 4, 50), "f4"))
    return Store(None, {"ssb": Slot(stored.id.get_offset(), stored.shape, "f4")}, {})


def test_every_byte_outside_the_slots_is_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_PAGE", 256)
    workspace = Workspace(tmp_path / "work", "key")
    workspace.edit("first", lambda file: file.attrs.update(a=1))
    ((start, end),) = workspace.edit("layout", lay_out).extents
    workspace.edit("last", lambda file: file.update(b=np.arange(99)))
    whole, checks = workspace.file.read_bytes(), Workspace(tmp_path / "work", "key")._pages
    with workspace.file.open("r+b", buffering=0) as file:
        for place, byte in enumerate(whole):
            for value in (byte ^ 1, byte):
                file.seek(place)
                file.write(bytes([value]))
                assert value == byte or checks.match(workspace.file) == (start <= place < end), place


@pytest.mark.parametrize("older", ["steps.journal", "key.partial"])
def test_a_journal_and_a_file_of_different_moments_start_afresh(tmp_path, capsys, older):
    workspace = Workspace(tmp_path / "work", "key")
    workspace.edit("first", lambda file: file.attrs.update(a=1))
    before = (workspace.folder / older).read_bytes()
    workspace.edit("second", lambda file: file.attrs.modify("a", 2))
    assert Workspace(workspace.folder, "key").resumed
    (workspace.folder / older).write_bytes(before)
    assert not Workspace(workspace.folder, "key").resumed
    assert "is damaged, so it is started afresh" in capsys.readouterr().err


def test_a_record_is_whole_only_in_its_own_run_journal_and_place(tmp_path):
    journal = Journal(tmp_path / "a", "key")
    for record in "xy":
        journal.append(record)
    whole = journal.path.read_bytes()
    for name, key, content, expected in [
        ("a", "key", whole * 2, ["x", "y"]),
        ("a", "key", whole[len(whole) // 2 :], []),
        ("a", "other", whole, []),
        ("b", "key", whole, []),
    ]:
        (tmp_path / name).write_bytes(content)
        assert list(Journal(tmp_path / name, key).read()) == expected


def test_a_journal_that_is_damaged_during_the_run_stops_it_and_keeps_the_rest(tmp_path):
    def lose_one():
        with working_on(tmp_path / "a.nc", "key") as workspace:
            journal = workspace.journal("set")
            journal.append("first")
            journal.path.write_bytes(b"")
            journal.append("second")
            list(journal.read())

    with pytest.raises(mse.RunError, match="damaged during the run"):
        lose_one()
    assert (tmp_path / "a.nc.unfinished" / "set.journal").exists()


def test_a_file_in_the_folders_place_and_a_folder_in_the_locks_are_removed(stopped, work, tmp_path):
    shutil.rmtree(work)
    work.touch()
    work.with_suffix(".lock").mkdir()
    assert contents(run(tmp_path)) == stopped[1]


def batch(values):
    return BatchResult(0, {}, [Projected({"ssb": values}, [], 0, np.zeros(len(values)), {})])


def test_a_batchs_checksum_sees_order_and_loss(tmp_path):
    store, values = Store(tmp_path / "a", {"ssb": Slot(0, (1, 4, 2), "f4")}, {}), np.eye(4, 2, dtype="f4")
    store.path.touch()
    written = store.write(batch(values))
    assert store.holds(written)
    for content in (values[::-1], values[:2]):
        store.path.write_bytes(content.tobytes())
        assert not store.holds(written)


@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_batch_of_zeros_overwrites_damage(tmp_path, zero):
    store, values = Store(tmp_path / "a", {"ssb": Slot(0, (1, 1 << 20, 2), "f4")}, {}), np.full((4, 2), zero, "f4")
    store.path.write_bytes(bytes(31) + b"\1")
    assert store.holds(store.write(batch(values)))
    assert store.path.read_bytes() == values.tobytes()


def test_damage_after_the_last_edit_loses_only_the_later_rounds_of_tuning(tmp_path):
    workspace = Workspace(tmp_path / "work", "key")
    workspace.edit("first", lambda file: None)
    found = Evaluation(np.ones((1, 1)), np.zeros((1, 1)), [0], 9, [0.1], [], ["half"])
    for step in "ab":
        workspace.once(step, lambda: found)
    steps = workspace.journal("steps").path
    steps.write_bytes(steps.read_bytes()[:-1])
    again = Workspace(workspace.folder, "key")
    assert_exact([again.once(step, lambda: "redone") for step in "ab"], [found, "redone"])
