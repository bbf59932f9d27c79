"""The wheel carries all that the commands need."""

import subprocess
import sys
from pathlib import Path


def test_the_demo_runs_from_a_wheel_outside_the_checkout(demo):
    assert Path(demo["site"], "rosseck/_cab/page/index.html").is_file()
    assert demo["lost"] == 0
    assert Path(demo["report"]).is_file()


def test_the_recorder_starts_without_numpy():
    code = "import sys; from rosseck._cli.main import main; main(['record', 'nowhere', '--out', 'x.txt/x.run'])"
    done = subprocess.run([sys.executable, "-c", code + "; print('numpy' in sys.modules)"], capture_output=True)
    assert done.stdout.split() == [b"False"]
