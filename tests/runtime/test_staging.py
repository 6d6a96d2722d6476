import subprocess
import sys

import pytest

from nfpr.runtime.staging import staged
from tests.support import ROOT

HOLD = """import sys, pathlib
from nfpr.runtime.staging import staged
with staged(pathlib.Path(sys.argv[1])) as scratch:
    (scratch / "half").write_text("a")
    print(scratch.name, flush=True)
    input()
"""


def test_a_scratch_folder_goes_once_its_run_is_killed_and_not_before(tmp_path):
    (tmp_path / ".nfpr-resume").mkdir()
    command, pipe = [sys.executable, "-c", HOLD, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as other:
        name = other.stdout.readline().strip()
        with staged(tmp_path) as outer, staged(tmp_path):
            assert outer.exists()
        assert (tmp_path / name / "half").exists()
        other.kill()
    with staged(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".nfpr-resume"]


@pytest.mark.slow
def test_a_disk_that_fills_up_gives_one_message(scan_file, tmp_path):
    pytest.importorskip("resource")
    limited = "import resource, nfpr.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (30000,) * 2)"
    command = [sys.executable, "-c", f"{limited}; nfpr.cli.main()", "transform", scan_file]
    command += ["-o", tmp_path / "out", "--no-plots", "--no-tables"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 2
    assert ended.stderr.endswith("cannot write to this folder: File too large\n")
    assert "Traceback" not in ended.stderr
    assert not (tmp_path / "out").exists()
