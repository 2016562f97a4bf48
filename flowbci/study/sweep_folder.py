"""A sweep's folder. Its journal is what counts; the tables and the report are made from that."""

import json
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from flowbci.errors import InputError, RunError, listed
from flowbci.study.worker import Outcome

_FORMAT = 1
_JOURNAL, _FILES = "journal.sqlite", "files"
RESULTS, SUMMARY, REPORT = "results.csv", "summary.csv", "report.html"


class SweepFolder:
    """SQLite makes each entry whole or absent after a kill, and its lock, which ends with the
    process, keeps a second sweep out."""

    def __init__(self, path: Path, fingerprint: Mapping[str, str], restart: bool = False) -> None:
        self.path = path
        try:
            if path.is_file() or (any(path.glob("[!.]*")) and not (path / _JOURNAL).exists()):
                raise InputError(f"{path} exists and holds no sweep; choose another --out")
            path.mkdir(parents=True, exist_ok=True)
            self._open(fingerprint, restart)
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}") from None
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"another sweep is running in {path}") from None
            raise InputError(
                f"cannot use {path / _JOURNAL}: {error}. Choose another --out"
            ) from None

    def _open(self, fingerprint: Mapping[str, str], restart: bool) -> None:
        self._journal = journal = sqlite3.connect(self.path / _JOURNAL, timeout=1)
        try:
            journal.execute("PRAGMA locking_mode = EXCLUSIVE")
            journal.execute("BEGIN EXCLUSIVE")
            journal.execute("CREATE TABLE IF NOT EXISTS inputs (name PRIMARY KEY, hash)")
            journal.execute("CREATE TABLE IF NOT EXISTS runs (number PRIMARY KEY, outcome)")
            journal.execute(f"PRAGMA user_version = {_FORMAT}")
            before = dict(journal.execute("SELECT name, hash FROM inputs"))
            if restart or not self.finished():
                journal.execute("DELETE FROM runs")
                journal.execute("DELETE FROM inputs")
                journal.executemany("INSERT INTO inputs VALUES (?, ?)", fingerprint.items())
                shutil.rmtree(self.path / _FILES, ignore_errors=True)
            elif before != fingerprint:
                changed = [
                    k for k in {**fingerprint, **before} if before.get(k) != fingerprint.get(k)
                ]
                raise InputError(
                    f"{self.path} holds results of another sweep. What differs: {listed(changed)}. "
                    "Choose another --out, or add --restart to discard them"
                )
            journal.commit()
            for name in (RESULTS, SUMMARY, REPORT) if restart else ():
                (self.path / name).unlink(missing_ok=True)
            for draft in self.path.glob(".*.part"):
                draft.unlink()
        except BaseException:
            journal.close()
            raise

    def finished(self) -> dict[int, Outcome]:
        """The runs that are done. Those that failed are worth another try."""
        rows = self._journal.execute("SELECT number, outcome FROM runs")
        outcomes = {number: Outcome(*json.loads(text)) for number, text in rows}
        return {number: one for number, one in outcomes.items() if one.status == "done"}

    def add(self, outcomes: Mapping[int, Outcome]) -> None:
        rows = [
            (number, json.dumps([one.status, one.metrics, one.error], default=str))
            for number, one in outcomes.items()
        ]
        with self.writing(), self._journal:
            for number, outcome in outcomes.items():
                for name, content in outcome.files.items():
                    path = self.path / _FILES / f"run_{number + 1}" / name
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            self._journal.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?)", rows)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise RunError(
                f"cannot write to {self.path}: {error}. Close any program that has its files open "
                "and check for free space; the same command then resumes"
            ) from None

    def close(self) -> None:
        self._journal.close()
