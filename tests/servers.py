"""A real Mosquitto on loopback, and Rosseck's own long-running commands in the background."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from support import missing, wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        path = os.environ["PATH"] + os.pathsep + "/usr/sbin"
        self.program = shutil.which("mosquitto", path=path) or missing("Mosquitto")
        self.port, self.config = free_port(), Path(folder) / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # Started by root it would become another user, who cannot read the test's files.
        self.config.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.config], stderr=subprocess.DEVNULL)
        wait_for(self._listens)
        return self

    def kill(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, kill

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Running:
    def __init__(self, arguments, errors):
        command = [sys.executable, "-m", "rosseck", *map(str, arguments), "--json"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        self._errors = Path(errors.name)

    def said(self):
        return self._errors.read_text(errors="replace")

    def says(self, pattern):
        return wait_for(lambda: re.search(pattern, self.said()))

    @cached_property
    def page_url(self):
        return self.says(r"Cab display: (\S+)\n")[1]

    def result(self, interrupt=True):

        if interrupt:
            self.process.send_signal(signal.SIGINT)
        printed = self.process.communicate(timeout=120)[0]
        assert self.process.returncode == 0 and "Traceback" not in self.said(), self.said()
        return json.loads(printed)


@contextmanager
def running(*arguments):
    with tempfile.NamedTemporaryFile() as errors:
        command = Running(arguments, errors)
        try:
            yield command
        finally:
            command.process.kill()
            command.process.communicate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or missing("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
