import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import nfpr
from nfpr.cli import main
from nfpr.runtime.threads import use_one_thread
from tests.support import small_scan

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_core_for_each_worker(worker_id):
    if worker_id != "master":
        os.environ["OMP_NUM_THREADS"] = "1"
        use_one_thread()


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data, which the project does not hold."""
    if not (folder := os.environ.get("NFPR_REFERENCE_DATA")):
        pytest.skip("NFPR_REFERENCE_DATA is not set")
    return Path(folder)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["nfpr", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    yield call
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def scan_file(tmp_path):
    nfpr.write_scan(small_scan(), tmp_path / "scan.csv")
    return tmp_path / "scan.csv"
