"""The demo as a new user gets it. It is long, so the same run serves all the tests that need a recording."""

import json
import os
import subprocess
import sys
import sysconfig
from zipfile import ZipFile

from support import ROOT


def demo_from_a_wheel(folder):
    """Its result, and under `site` the folder that the wheel was unpacked into."""
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    with ZipFile(wheel) as files:
        files.extractall(site := folder / "site")
    # -S leaves the editable install out, and keeps the libraries beside it.
    command = [sys.executable, "-S", "-m", "rosseck", "demo", "--out", folder / "demo", "--json"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout) | {"site": str(site)}
