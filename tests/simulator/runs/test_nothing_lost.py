"""No writer removes a user's file, mixes two runs, or leaves half of its files on a full disk."""

import errno
import json
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from scenarios import ScenarioError, load_scenario
from simulator import load_run, run
from tests.simulator.runs.checks import assert_same_run, contents, learning, resume, stop_after

pytestmark = pytest.mark.usefixtures("small_chunks")

FORMAT_1 = Path(__file__).parents[2] / "released" / "stored-run"
WRITERS = {
    "run": lambda folder: run(learning(), folder),
    "forced run": lambda folder: run(learning(), folder, force=True),
    "resumed run": lambda folder: run(learning(), folder, force=True, resume=True),
    "save": lambda folder: load_run(FORMAT_1).save(folder, force=True),
}


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"my own {name}")


def refusal(writer, folder):
    """Give the writer's error message, and check that nothing in or beside the folder changed."""
    before = contents(folder.parent)
    with pytest.raises(ScenarioError) as caught:
        writer(folder)
    assert contents(folder.parent) == before
    return str(caught.value)


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@contextmanager
def file_size_limit(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def fill_the_disk(patch):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    patch.setattr(Path, "write_bytes", write_half)


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_a_folder_of_the_users_files_is_refused_with_all_that_is_in_the_way(out, writer):
    names = ["flows.parquet", "prices.parquet/2019.csv", "prices.parquet/part-000000001.parquet"]
    write(out, *names, "report.html", "notes.txt")
    (out / "scenario.json").write_text(json.dumps(learning().to_dict()))
    (out / "run.json").write_text('{"format": 1, "name": "x", "status": "failed", "rounds": 3}')
    listed = ", ".join([*names, "report.html", "run.json", "scenario.json"])
    assert f": {listed}. They are in the way" in refusal(writer, out)


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_what_a_user_put_into_an_unfinished_run_is_not_replaced(out, writer):
    stop_after(2, learning(), out)
    write(out, "prices.parquet/mine.parquet", "report.html", "rounds.parquet/.DS_Store")
    (out / "scenario.json").write_text((out / "scenario.json").read_text().replace("0.02", "0.03"))
    message = refusal(writer, out)
    assert ": prices.parquet/mine.parquet, report.html, scenario.json. They" in message


def test_a_link_is_neither_followed_nor_removed(out, tmp_path):
    elsewhere = run(learning(), tmp_path / "elsewhere").folder
    shutil.copy(elsewhere / "run.json", out)
    for name in ("scenario.json", "prices.parquet", "report.html"):  # the last leads nowhere
        (out / name).symlink_to(elsewhere / name)
    message = refusal(WRITERS["forced run"], out)
    assert ": prices.parquet, report.html, scenario.json. They" in message


def test_a_run_of_the_first_release_is_ours_until_its_scenario_is_edited(tmp_path):
    kept, edited = (shutil.copytree(FORMAT_1, tmp_path / name) for name in ("kept", "edited"))
    write(kept, "notes.txt", "rounds.parquet/.DS_Store", ".checkpoint/weights")
    assert (
        run(load_scenario(kept / "scenario.json", {"seed": 4}), kept, force=True).info["seed"] == 4
    )
    assert sum(str(text).startswith("b'my own") for text in contents(kept).values()) == 3

    scenario = edited / "scenario.json"
    scenario.write_text(json.dumps(json.loads(scenario.read_text()), indent=1))
    assert ": scenario.json. They" in refusal(WRITERS["forced run"], edited)


def test_exports_outlive_their_run_and_the_user_is_told(out, caplog):
    run(learning(rounds=1), out).export(out)
    exported = (out / "prices.csv").read_text()
    run(learning(), out, force=True)
    assert (out / "prices.csv").read_text() == exported
    assert "prices.csv, offers.csv, flows.csv in" in caplog.text
    assert "will not describe this run" in caplog.text


def test_a_report_does_not_replace_the_users_page(out):
    stored = run(learning(rounds=1), out)
    write(out, "report.html")
    assert ": report.html. They" in refusal(lambda _: stored.report(), out)


def test_a_run_that_was_replaced_after_it_was_opened_is_not_copied(out, tmp_path):
    opened = run(learning(), out)
    run(learning(seed=1), out, force=True)
    for writer in (opened.export, opened.save, lambda _: opened.report()):
        assert "has replaced it since it was opened" in refusal(writer, tmp_path / "copy")


def test_every_other_writer_is_refused_while_a_run_is_played(out):
    others = [*WRITERS.values(), load_run(FORMAT_1).export, lambda at: load_run(at).report()]
    messages = []
    first = run(
        learning(seed=1),
        out,
        progress=lambda done: done == 7 and messages.extend(refusal(each, out) for each in others),
    )
    assert ["Another shiftbid command is writing" in each for each in messages] == [True] * 6
    assert_same_run(first, run(learning(seed=1)))
    assert not list(out.rglob(".*"))


def test_a_file_system_without_locks_still_takes_a_run(out, monkeypatch, caplog):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    assert run(learning(rounds=1), out).status == "finished"
    assert "has no locks" in caplog.text and not list(out.rglob(".*"))


def test_on_a_full_disk_the_cause_is_recorded_and_the_run_can_resume(out, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(OSError) as caught:
        run(learning(), out, progress=lambda done: done == 6 and fill_the_disk(patch))
    part = out / "rounds.parquet" / "part-000000006.parquet"
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(part))
    failed = load_run(out)
    assert (failed.status, len(failed.rounds)) == ("failed", 5)
    assert failed.info["error"].startswith(f"{part}: No space left on device. The disk is full.")
    assert not list(out.rglob("*.tmp"))

    resumed, new_rounds = resume(learning(), out)
    assert new_rounds[0] == 6
    assert_same_run(resumed, run(learning()))


@pytest.mark.parametrize(("size", "name"), [(1100, "scenario.json"), (3000, "000000001.parquet")])
def test_a_limit_on_the_size_of_files_is_named_with_its_file(out, size, name):
    scenario = learning(description="x" * 500)
    run(scenario)  # Python may have modules to compile.
    with pytest.raises(OSError, match=f"File too large.*{name}"), file_size_limit(size):
        run(scenario, out)
    assert f"{name}: File too large" in load_run(out).info["error"]
    assert resume(scenario, out)[0].status == "finished"


@pytest.mark.parametrize("method", ["export", "save"])
def test_a_copy_that_fails_keeps_the_earlier_one_and_leaves_nothing_else(out, tmp_path, method):
    getattr(run(learning(rounds=1)), method)(out)
    larger = run(load_scenario("thirty-bus", {"rounds": 2, "final_rounds": 2}))
    sizes = [len(file or "") for file in contents(out).values()]
    before = contents(tmp_path)
    for folder in (out, tmp_path / "new" / "folder"):
        with pytest.raises(OSError, match="File too large") as caught, file_size_limit(max(sizes)):
            getattr(larger, method)(folder, force=True)
        assert Path(caught.value.filename).is_relative_to(folder)
        assert contents(tmp_path) == before


def test_final_rounds_that_would_not_fit_in_memory_are_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setenv("SHIFTBID_MEMORY_GIB", "2")
    scenario = learning(periods=200, rounds=10**5, final_rounds=10**5)
    message = refusal(lambda folder: run(scenario, folder), tmp_path / "out")
    assert (
        "100,000 final rounds of 12 offers" in message and "Set final_rounds to at most" in message
    )
