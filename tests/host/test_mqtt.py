"""Publishing and collecting, against a real Mosquitto on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

import rosseck
from _rosseck_fw import protocol as p
from rosseck._depot.outbox import read_bookmark
from rosseck._files.formats.export import COLUMNS
from rosseck._files.formats.recording import read_recording
from support import DATA, EXAMPLES, missing, rosseck_process, wait_for
from support.servers import Mosquitto, running

FILES = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv"}
BENCH = ("bench", "--train", FILES["train"], "--route", FILES["route"], "--unit", "E42")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def run(tmp_path):
    return shutil.copy(DATA / "format-1.run", tmp_path / "x.run")


@contextmanager
def collecting(broker, folder):
    with running("collect", broker.url, "--out", folder) as collector:
        collector.says("Collecting")
        yield collector


@contextmanager
def listening(broker, topic):
    heard, ready = [], []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message, client.on_subscribe = lambda *given: heard.append(given[2]), lambda *_: ready.append(1)
    client.connect("127.0.0.1", broker.port)
    client.subscribe(topic, 1)
    client.loop_start()
    wait_for(lambda: ready)
    yield client, heard
    client.disconnect()
    client.loop_stop()


def has_grown(path, more=20_000):
    size = path.stat().st_size if path.exists() else 0
    wait_for(lambda: path.exists() and path.stat().st_size > size + more)


def assert_collected(folder, *runs):
    """Every recorded sample is there once, with the same readings."""
    collected = {stream.number: stream for path in folder.iterdir() for stream in read_recording(path).streams}
    recorded = [stream for run in runs for stream in read_recording(run).streams]
    for stream in recorded:
        for name in ("seq", "time_s", "speed_kmh", "position_m", "current_code", "inputs", "advice", "flags"):
            assert collected[stream.number].samples[name].tolist() == stream.samples[name].tolist(), name
        assert collected[stream.number].header == stream.header
    stored = sum(path.read_bytes().count(p.END + bytes([p.SAMPLE])) for path in folder.iterdir())
    assert stored == sum(len(stream.samples) for stream in recorded)


def test_the_topics_of_the_interface(broker, run, tmp_path):
    with listening(broker, "rosseck/+/samples") as (_, heard):
        result = rosseck.publish(run, mqtt=broker.url, unit="E 42/#")
        rows = wait_for(
            lambda: (rows := [r for m in heard for r in json.loads(m.payload)])[result["published"] - 1 :] and rows
        )
    assert {(message.topic, message.qos) for message in heard} == {("rosseck/E%2042%2F%23/samples", 1)}
    assert list(rows[0]) == list(COLUMNS)
    assert len(rows) == read_recording(run).counts()["samples"]
    with listening(broker, "rosseck/+/status") as (_, heard):
        assert wait_for(lambda: heard)[0].retain
        assert json.loads(heard[0].payload)["state"] == "offline"
    assert rosseck.publish(run)["published"] == 0


def test_a_broker_killed_and_restarted_during_a_run_loses_nothing(broker, tmp_path):
    out, depot = tmp_path / "x.run", tmp_path / "depot"
    with (
        collecting(broker, depot) as collector,
        running(*BENCH, "--out", out, "--mqtt", broker.url, "--speed-up", 80, "--seconds", 1000) as bench,
    ):
        wait_for(lambda: any(depot.iterdir()))
        collector.process.send_signal(signal.SIGSTOP)  # so that the broker dies holding what it has acknowledged
        has_grown(out, 600_000)
        broker.kill()
        collector.process.send_signal(signal.SIGCONT)
        has_grown(out, 100_000)
        broker.start()
        result = bench.result(interrupt=False)
        assert collector.result()["samples"] == result["samples"]
        assert result["unpublished"] == result["lost"] == 0
    assert_collected(depot, out)
    ours, theirs = (rosseck.fit(run, **FILES) for run in (out, *depot.iterdir()))
    assert theirs["a"]["value"] == pytest.approx(ours["a"]["value"], rel=1e-3)
    assert not theirs["warnings"]


def test_a_killed_recorder_leaves_its_will_and_the_next_one_sends_the_rest(broker, tmp_path):
    first, second, depot = tmp_path / "1.run", tmp_path / "2.run", tmp_path / "depot"
    with collecting(broker, depot) as collector, listening(broker, "rosseck/E42/status") as (_, heard):
        with running(*BENCH, "--out", first, "--mqtt", broker.url, "--speed-up", 20):
            wait_for(lambda: any(depot.iterdir()))
            wait_for(lambda: sum(row[3] for row in read_bookmark(first).get("sent", [])) > 100)
            has_grown(first)
        wait_for(lambda: json.loads(heard[-1].payload).get("lost"))
        result = rosseck.bench(**FILES, out=second, seconds=5, mqtt=broker.url, unit="E42")
        assert 100 < result["published"] < 100 + read_recording(first).counts()["samples"]
        collector.result()
    assert_collected(depot, first, second)


def test_a_stalled_broker_does_not_hold_up_the_recording_and_publish_sends_the_rest(broker, tmp_path):
    out, depot = tmp_path / "x.run", tmp_path / "depot"
    with running(*BENCH, "--out", out, "--mqtt", broker.url, "--speed-up", 60, "--seconds", 300) as bench:
        bench.says("connected")
        broker.process.send_signal(signal.SIGSTOP)
        result = bench.result(interrupt=False)
    assert result["samples"] >= 6000
    assert result["lost"] == 0
    assert result["unpublished"] > 3000
    assert f"rosseck publish {out}" in result["warnings"][0]
    broker.kill()
    with pytest.raises(rosseck.RosseckError, match=f"cannot be reached.* {result['unpublished']} samples are left"):
        rosseck.publish(out, timeout=0.5)
    broker.start()
    with collecting(broker, depot) as collector:
        assert rosseck.publish(out)["collected"]
        assert not collector.result()["warnings"]
    assert_collected(depot, out)


def test_a_restarted_collector_writes_no_duplicates(broker, run, tmp_path):
    for new in (read_recording(run).counts()["samples"], 0):
        with collecting(broker, tmp_path / "depot") as collector:
            assert rosseck.publish(run, mqtt=broker.url)["published"] > 0
            assert collector.result()["samples"] == new
        run.with_name("x.run.sent").unlink()
    assert_collected(tmp_path / "depot", run)


def test_malformed_messages_and_odd_units_are_reported_and_stay_in_the_folder(broker, tmp_path):
    depot, good = tmp_path / "deep" / "depot", {"seq": 0, "time_s": 0, "speed_kmh": 5}
    spoilt = [{"seq": -1}, {"seq": 1.5}, {"speed_kmh": "fast"}, {"time_s": 1e400}, {"flags": 7}, {"stream": "../x"}]
    junk = [b"\xff\x00", b"{}", b"[1]", b"[" * 100_000, *(json.dumps([good | change]) for change in spoilt)]
    units = ["..", "", "a\\..\\..\\b", "%2e%2e%2f", "x" * 400, "Güsten", "CON", "-rf"]
    with collecting(broker, depot) as collector, listening(broker, "none") as (client, _):
        for payload in junk:
            client.publish("rosseck/E1/samples", payload, 1)
        client.publish("rosseck/E1/records", '["AAAA", "*"]', 1)
        client.publish("rosseck/E1/status", '{"number": 1, "sent": [[1]]}', 1)
        for unit in units:
            client.publish(f"rosseck/{unit}/samples", json.dumps([good]), 1)
        wait_for(lambda: len(list(depot.iterdir())) == len(units))
        result = collector.result()
    assert result["malformed"] == len(junk) + 2
    assert result["samples"] == len(units)
    assert sum("is filed as" in warning for warning in result["warnings"]) == len(units) - 1
    assert list(depot.parent.iterdir()) == [depot]
    assert all(path.is_file() for path in depot.iterdir())


def test_tls_checks_the_certificate_and_the_password_is_never_shown(run, tmp_path, monkeypatch):
    secret, key, certificate = "s3cret-horse", tmp_path / "key.pem", tmp_path / "ca.pem"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    openssl = shutil.which("openssl") or missing("OpenSSL")
    subprocess.run(
        [openssl, "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject], check=True, capture_output=True
    )
    server = Mosquitto(tmp_path, f"certfile {certificate}\nkeyfile {key}\npassword_file {tmp_path / 'users'}")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "crew", secret], check=True)
    url = f"mqtts://crew@127.0.0.1:{server.port}"

    def publish(url, password, *more):
        monkeypatch.setenv("ROSSECK_MQTT_PASSWORD", password)
        done = rosseck_process("publish", run, "--mqtt", url, *more)
        assert secret not in done.stdout + done.stderr
        return done.stderr if done.returncode else done.stdout

    with server:
        assert "not trusted" in publish(url, secret)
        assert "mismatch" in publish(url.replace("127.0.0.1", "localhost"), secret, "--mqtt-ca", certificate)
        assert "refuses us" in publish(url, "wrong", "--mqtt-ca", certificate)
        assert "must not hold a password" in publish(url.replace("crew", f"crew:{secret}"), secret)
        assert "none are left" in publish(url, secret, "--mqtt-ca", certificate)
    assert secret not in run.with_name("x.run.sent").read_text()


def test_a_bad_url_is_refused_before_anything_is_recorded(tmp_path):
    with pytest.raises(rosseck.RosseckError, match="must be mqtt://"):
        rosseck.bench(**FILES, out=tmp_path / "x.run", mqtt="http://127.0.0.1")
    assert not list(tmp_path.iterdir())


def test_a_run_that_no_collector_confirmed_is_offered_again_by_the_next(broker, tmp_path):
    runs, options = [tmp_path / "monday.run", tmp_path / "tuesday.run"], {"seconds": 5, "mqtt": broker.url}
    assert "no collector has confirmed" in rosseck.bench(**FILES, out=runs[0], **options)["warnings"][0]
    broker.kill()
    with pytest.raises(rosseck.RosseckError, match="cannot be reached"):
        rosseck.publish(runs[0], timeout=0.5)
    broker.start()
    with collecting(broker, tmp_path / "depot"):
        assert rosseck.bench(**FILES, out=runs[1], **options)["collected"]
    assert_collected(tmp_path / "depot", *runs)


def test_a_file_moved_out_of_the_depot_is_not_taken_as_held_and_a_second_collector_is_refused(broker, run, tmp_path):
    with collecting(broker, tmp_path / "depot"):
        assert rosseck.publish(run, mqtt=broker.url)["collected"]
        next((tmp_path / "depot").iterdir()).unlink()
        assert rosseck.publish(run)["collected"]
        with pytest.raises(rosseck.RosseckError, match="another `rosseck collect`"):
            rosseck.collect(broker.url, out=tmp_path / "depot")
    assert_collected(tmp_path / "depot", run)


@pytest.mark.parametrize(("released", "version"), [("2a593a2", 1), ("eb2fdab", 2)], indirect=["released"])
def test_what_an_earlier_release_publishes_is_collected_whole(released, version, broker, tmp_path):
    run = shutil.copy(DATA / f"format-{version}.run", tmp_path / "x.run")
    path = os.pathsep.join(str(released / part) for part in ("host", "firmware", "hil"))
    publish = [sys.executable, "-m", "rosseck", "publish", run, "--mqtt", broker.url, "--unit", "E42"]
    with collecting(broker, tmp_path / "depot"):
        subprocess.run(publish, env=os.environ | {"PYTHONPATH": path}, check=True)
    assert_collected(tmp_path / "depot", run)
