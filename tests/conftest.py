import gc
import io
import json
import os
import subprocess
from pathlib import Path
from zipfile import ZipFile

import pytest
from filelock import FileLock
from hypothesis import settings

from _rosseck_hil.rigs import micropython_command
from rosseck._files.inputs import Inputs
from support import AS_RELEASED, EXAMPLES, ROOT, changed, edited, missing
from support.cab import SLOW_CHART
from support.servers import chromium
from support.wheel_demo import demo_from_a_wheel

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("ROSSECK_REFERENCE_DATA")
    if not folder:
        pytest.skip("ROSSECK_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def micropython():
    return micropython_command() or missing("MicroPython's Unix port")


@pytest.fixture(scope="session")
def released(request, tmp_path_factory):
    """A release from this repository's history: the first, unless a test names another commit."""
    commit = getattr(request, "param", "2a593a2")
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the history is not here")
    with ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder := tmp_path_factory.mktemp("released"))
    return folder


@pytest.fixture(scope="session")
def example():
    return Inputs().train(EXAMPLES / "locomotive.toml")


@pytest.fixture(scope="session")
def locomotive(example):
    """The example, advised as by the first release."""
    return changed(example, **AS_RELEASED)


@pytest.fixture(scope="session")
def exact_file(tmp_path_factory):
    return edited(EXAMPLES / "locomotive.toml", tmp_path_factory.mktemp("exact") / "exact.toml", **AS_RELEASED)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Calls `make` with a path of this name, once for all workers, and gives each its result."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def result_of(name, make):
        kept = folder / f"{name}.json"
        with FileLock(folder / f"{name}.lock"):
            if not kept.exists():
                kept.write_text(json.dumps(make(folder / name)))
        return json.loads(kept.read_text())

    return result_of


@pytest.fixture(scope="session")
def demo(once):
    return once("demo", demo_from_a_wheel)


@pytest.fixture(scope="session")
def true_train(demo):
    return Path(demo["run"]).with_name("true.toml")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    opened, errors = browser.new_page(viewport={"width": 800, "height": 480}), []
    opened.add_init_script(SLOW_CHART)
    opened.on("pageerror", lambda error: errors.append(error))
    opened.route("**/estimate", lambda route: route.abort())  # each would start a fit
    yield opened
    opened.close()
    assert not errors


@pytest.fixture
def figure(record_property):
    """Notes a measured figure, which is printed after the tests. docs/benchmarks.md quotes them."""
    return lambda text: record_property("figure", text)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would search all that was imported
    gc.set_threshold(20_000)  # a run keeps most of the objects that it makes


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Many tests wait for a broker, a browser or a board."""
    return (os.cpu_count() or 1) + 2


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.stats.get("passed", []) + terminalreporter.stats.get("failed", [])
    figures = sorted(text for report in reports for name, text in report.user_properties if name == "figure")
    if figures:
        terminalreporter.section("measured")
        terminalreporter.line("\n".join(figures))
