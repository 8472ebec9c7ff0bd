"""A results folder is replaced as a whole, and only our own files are touched."""

import itertools
import json
from pathlib import Path

import pytest

from lsfem_dolfinx.output import folder as folders


def write(folder, files):
    with folders.staging(folder) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)
        folders.publish(folder, "seal")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != folders.RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


OLD = {"seal": "old", "index": "data-1/a", "data-1/a": "old", "plot": "old"}
NEW = {"seal": "new", "index": "data-2/a", "data-2/a": "new"}


def test_our_stale_files_go_and_the_users_stay(tmp_path):
    write(tmp_path, OLD)
    theirs = {"notes.txt": "mine", "data-1/state.pvsm": "mine"}
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW | theirs


def test_a_users_file_is_not_overwritten(tmp_path):
    (tmp_path / "index").write_text("mine")
    with pytest.raises(FileExistsError, match="index"):
        write(tmp_path, NEW)
    assert contents(tmp_path) == {"index": "mine"}


def test_a_failure_while_staging_changes_nothing(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(OSError), folders.staging(tmp_path) as staged:
        (staged / "index").write_text("half")
        raise OSError
    assert contents(tmp_path) == OLD


def test_stopping_at_any_move_leaves_a_whole_result_or_no_seal(tmp_path, monkeypatch):
    replace = Path.replace
    for allowed in itertools.count():
        folder, moves = tmp_path / str(allowed), iter(range(allowed))

        def limited(source, target, moves=moves):
            next(moves)
            return replace(source, target)

        write(folder, OLD)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", limited)
            try:
                write(folder, NEW)
                break
            except (StopIteration, RuntimeError):
                left = contents(folder)
        assert left in (OLD, NEW) or "seal" not in left
        assert left["index"] in left
        data = folders.unused_name(folder, "data")
        write(folder, again := {"seal": "again", f"{data}/a": "again"})
        assert contents(folder) == again
    assert allowed >= 4


def test_what_a_killed_run_staged_is_not_published(tmp_path):
    (tmp_path / folders.STAGING).mkdir()
    (tmp_path / folders.STAGING / "half").write_text("half")
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_a_record_cannot_delete_outside_its_folder(tmp_path):
    folder, outside = tmp_path / "results", tmp_path / "thesis.tex"
    outside.write_text("mine")
    folder.mkdir()
    (folder / "link").symlink_to(tmp_path)
    names = ["../thesis.tex", str(outside), "link/thesis.tex"]
    (folder / folders.RECORD).write_text(json.dumps(names))
    write(folder, NEW)
    assert outside.read_text() == "mine"


def test_an_earlier_result_that_the_run_reads_stays_until_it_is_not_read(tmp_path):
    table = tmp_path / "particles.csv"
    for names, inputs, stays in (
        (["particles.csv"], [], True),
        ([], [table], True),
        ([], [], False),
    ):
        with folders.staging(tmp_path) as staged:
            for name in ("summary.json", *names):
                (staged / name).write_text(name)
            folders.publish(tmp_path, "summary.json", inputs)
        assert table.exists() == stays
