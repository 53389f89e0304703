"""A batch's output folder, from which a run that was cut short at any moment resumes.

The journal is the record: one line for each finished job, flushed to disk at once. The tables and the report are
views of it, made anew by every run.
"""

import csv
import json
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from netpivot.batch.comparison import Compared, compared
from netpivot.batch.report import render_report
from netpivot.batch.result import COLUMNS, Result, as_dict
from netpivot.instances.errors import InputError, located, notice
from netpivot.instances.formats.npz import require_version
from netpivot.instances.formats.storage import damage_as_input_error, replacing
from netpivot.instances.tables.guards import guarded
from netpivot.instances.tables.output import write_tables

FORMAT, VERSION = "netpivot batch", 2  # whose rows have a bound and a gap


class Folder:
    """Holds the folder's lock until it is closed."""

    def __init__(self, path: Path) -> None:
        self.path, self._files = path, ExitStack()
        self._table: IO[str] | None = None
        self._is_table_taken = False
        try:
            with located(path):
                self._claim()
            self.finished = self._read_journal()
            self._journal = self._files.enter_context(open(path / "journal.jsonl", "ab", buffering=0))  # noqa: SIM115
        except BaseException:
            self._files.close()
            raise

    def close(self) -> None:
        self._files.close()

    def _claim(self) -> None:
        marker = self.path / "batch.json"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            taken = [name for name in ("results.csv", "results.parquet", "report.html") if (self.path / name).exists()]
            if taken and not marker.exists():
                raise InputError(f"it holds a {taken[0]} that no batch wrote; choose another folder")
            _lock(self._files.enter_context(open(self.path / "lock", "a")))  # noqa: SIM115
        except (FileExistsError, FileNotFoundError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"it cannot be the output folder: {error.strerror}") from None
        if marker.exists():
            with damage_as_input_error("batch folder"):
                require_version(json.loads(marker.read_bytes()), FORMAT, VERSION)
        else:
            with replacing(marker) as file:
                file.write(json.dumps({"format": FORMAT, "version": VERSION}).encode())
        for leftover in (*self.path.glob(".*.partial"), *self.path.glob("solutions/.*.partial")):
            leftover.unlink()

    def _read_journal(self) -> dict[str, Result]:
        """The rows that need no redoing. A line that a crash or a full disk tore is cut off."""
        finished, whole = {}, 0
        with open(self.path / "journal.jsonl", "ab+") as journal:
            journal.seek(0)
            for line in journal:
                whole += len(line) * line.endswith(b"\n")
                try:
                    entry = json.loads(line)
                    key, row = entry["key"], compared(Result(**entry["row"]), entry.get("comparison"))
                except (ValueError, KeyError, TypeError):
                    continue
                if line.endswith(b"\n") and row.status != "error" and (self.path / row.solution).exists():
                    finished[key] = row
            journal.truncate(whole)
        return finished

    def record(self, done: Sequence[tuple[str, Result, bytes | None]]) -> list[Result]:
        """Put these keys' rows on disk, after their solutions. Returns the rows as they were stored."""
        rows = [self._save_solution(key, row, packed) for key, row, packed in done]
        content = "".join(_journal_line(key, row) for (key, _, _), row in zip(done, rows, strict=True)).encode()
        while content:
            content = content[self._journal.write(content) :]
        os.fsync(self._journal.fileno())
        self.show(rows)
        return rows

    def _save_solution(self, key: str, row: Result, packed: bytes | None) -> Result:
        if packed is None:
            return row
        stem = re.sub(r"[^\w-]+", "_", row.instance, flags=re.ASCII).strip("_")[-80:]
        name = f"solutions/{stem}-{key[:12]}.npz"
        (self.path / "solutions").mkdir(exist_ok=True)
        with replacing(self.path / name) as file:
            file.write(packed)
        return replace(row, solution=name)

    def show(self, rows: Sequence[Result]) -> None:
        """Add rows to results.csv while the batch runs, for anyone who is watching."""
        if self._is_table_taken:
            return
        if self._table is None:
            try:
                table = open(self.path / "results.csv", "w", encoding="utf-8", errors="backslashreplace", newline="")  # noqa: SIM115
            except PermissionError:
                self._is_table_taken = True
                notice("results.csv cannot be written; if a spreadsheet has it open, close that before the batch ends")
                return
            self._table = self._files.enter_context(table)
            csv.writer(self._table).writerow(COLUMNS)
        csv.writer(self._table).writerows(map(guarded, as_dict(row).values()) for row in rows)
        self._table.flush()

    def publish(self, rows: Sequence[Result]) -> None:
        """Write the tables and the report, in the order of the inputs."""
        if self._table is not None:  # Windows does not replace a file that is open
            self._table.close()
        columns = {name: [getattr(row, name) for row in rows] for name in COLUMNS}
        for name in ("results.csv", "results.parquet"):
            write_tables(self.path / name, {"results": columns})
        with replacing(self.path / "report.html") as file:
            file.write(render_report(rows).encode(errors="backslashreplace"))


def _journal_line(key: str, row: Result) -> str:
    beside = {"comparison": row.comparison} if isinstance(row, Compared) else {}
    return json.dumps({"key": key, "row": as_dict(row)} | beside) + "\n"


def _lock(file: IO[str]) -> None:
    """The system drops the lock when the process ends, however it ends."""
    try:
        if os.name == "nt":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)  # type: ignore[attr-defined]
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("another batch is writing to this folder") from None
    except OSError as error:  # some network file systems have no locks
        notice(f"the output folder cannot be locked ({error.strerror}), so start no second batch in it")
