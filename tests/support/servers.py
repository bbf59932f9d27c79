"""A real Mosquitto on loopback, and Rosseck's own long-running commands in the background."""

import json
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import rosseck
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
        self.log = Path(folder) / "mosquitto.log"
        self.configure(settings)

    def configure(self, settings, access=None):
        """For its next start. `access` is the text of an access list."""
        if access:
            self.config.with_name("acl").write_text(access + "\n")
            settings += f"\nacl_file {self.config.with_name('acl')}"
        logging = f"log_dest file {self.log}\nlog_type subscribe\nlog_type notice\nlog_type error"
        # Started by root it would become another user, who cannot read the test's files.
        self.config.write_text(f"user root\n{logging}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def collectors_seen(self):
        return self.log.read_text().count("rosseck/+/status")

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


class Relay:
    """The network between a client and the broker, which can fail."""

    def __init__(self, broker, user=""):
        self.is_down = self.is_swallowing = self.only_old = False
        self._broker, self._ends = broker, set()
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://{user}{'@' if user else ''}127.0.0.1:{self._server.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()

    def cut(self):
        for end in list(self._ends):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._carry, args=[self._server.accept()[0]], daemon=True).start()

    def _carry(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._broker.port)) as far:
            self._ends.add(near)
            waiting, spoilt = select.poll(), False
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                waiting.register(end, select.POLLIN)
            while not self.is_down:
                source, sink = (near, far) if waiting.poll()[0][0] == near.fileno() else (far, near)
                if not (data := source.recv(65_536)):
                    break
                if self.only_old and b"\x00\x04MQTT\x05" in data[:12]:
                    near.sendall(b"\x20\x02\x00\x01")  # what a broker of MQTT 3.1.1 answers
                    break
                spoilt |= self.is_swallowing  # TCP never goes on after a hole
                if not spoilt:
                    sink.sendall(data)
        self._ends.discard(near)


class Depot:
    """`rosseck.collect` in a thread."""

    def __init__(self, broker, folder, url=None):
        self._broker, self._folder, self._url = broker, folder, url or broker.url

    def start(self):
        self._stop, pool = threading.Event(), ThreadPoolExecutor(1)
        self._work = pool.submit(rosseck.collect, self._url, out=self._folder, stop=self._stop)
        pool.shutdown(wait=False)
        return self

    def result(self):
        self._stop.set()
        return self._work.result()

    def __enter__(self):
        seen = self._broker.collectors_seen()
        self.start()
        wait_for(lambda: self._broker.collectors_seen() > seen or self._work.done())
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._work.exception()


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
        assert self.process.returncode == 0, self.said()
        assert "Traceback" not in self.said(), self.said()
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

    names = "chromium-headless-shell", "chromium", "chromium-browser"  # the first is the quickest
    program = next(filter(None, map(shutil.which, names)), None) or missing("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])  # emulating one is slow
