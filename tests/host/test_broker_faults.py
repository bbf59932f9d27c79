"""Brokers that lose, drop or refuse, and senders and collectors that are not alone. All on a real Mosquitto."""

import json
import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager

import pytest
from paho.mqtt.publish import multiple

import rosseck
from _rosseck_fw import protocol as p
from rosseck._link.frames import event_frame, frames_in
from support import DATA, wait_for, warned
from support.servers import Depot, Mosquitto, Relay

OPEN = "allow_anonymous true\nset_tcp_nodelay true"
KINDS = ("samples", "records", "status", "missing")


@pytest.fixture
def run(tmp_path):
    return shutil.copy(DATA / "format-1.run", tmp_path / "x.run")


def mosquitto(folder, settings="", access=None):
    broker = Mosquitto(folder)
    broker.configure(f"{OPEN}\n{settings}", access)
    return broker


def access_list(user, kind):
    """Train and depot may do all, except that this user has no right to this topic."""
    rights = {name: [each for each in KINDS if (name, each) != (user, kind)] for name in ("train", "depot")}
    return "\n".join(f"user {name}\n" + "\n".join(f"topic rosseck/+/{k}" for k in rights[name]) for name in rights)


def as_user(broker, name):
    return broker.url.replace("//", f"//{name}@")


@contextmanager
def rosseck_stopped_after(seconds):
    """Presses Ctrl-C on a resending without end."""
    timer = threading.Timer(seconds, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def contents(*paths):
    """The samples by number, and the headers and events to the byte."""
    frames = [frame for path in paths for frame in frames_in(path.read_bytes())]
    records = {frame.sealed for frame in frames if frame.kind in (p.HEADER, p.EVENT)}
    return sorted(frame.seq for frame in frames if frame.is_sample), records


def test_a_mark_lost_with_the_broker_is_sent_again(run, tmp_path):
    depot, stream = tmp_path / "depot", next(frames_in(run.read_bytes())).stream
    with mosquitto(tmp_path) as broker:
        with Depot(broker, depot):
            assert rosseck.publish(run, mqtt=broker.url)["collected"]
        with run.open("ab") as file:
            for seq in range(250):  # more than one status asks after
                file.write(p.delimit(event_frame(stream, seq, {"event": "mark", "note": "flat wheel"}).sealed))
        assert not rosseck.publish(run)["collected"]
        broker.kill()
        with Depot(broker.start(), depot):
            assert rosseck.publish(run)["collected"]
    assert contents(*depot.iterdir()) == contents(run)


@pytest.mark.parametrize(
    "settings, only_old, note",
    [
        ("message_size_limit 5000", True, "size limit"),  # acknowledged, and then dropped
        ("message_size_limit 9000", False, "size limit"),
        ("max_packet_size 3000", False, None),
        ("retain_available false", False, "no retained messages"),
        ("max_qos 0", False, "only QoS 0"),
    ],
)
def test_a_broker_with_limits_carries_the_whole_run(settings, only_old, note, run, tmp_path):
    with mosquitto(tmp_path, settings) as broker, Relay(broker) as relay, Depot(broker, tmp_path / "depot"):
        relay.only_old = only_old
        with rosseck_stopped_after(30):
            result = rosseck.publish(run, mqtt=relay.url, timeout=5)
    assert result["collected"]
    assert warned(result, note) if note else not result["warnings"]
    assert contents(*(tmp_path / "depot").iterdir()) == contents(run)


@pytest.mark.parametrize(
    "user, kind, at_the_train, at_the_depot",
    [
        (
            "train",
            "samples",
            r"on rosseck/E1/samples \(Not authorized.* 650 samples are left",
            "refuses",
        ),
        ("train", "records", "refuses messages on rosseck/E1/records.* lacks 4 marks.* and the header", "refuses"),
        ("depot", "samples", r"not pass them on.*access list.* lacks 650 samples \(within seq 0 to 649", "lacks 650"),
        ("depot", "records", "E1/records but does not pass them on.* lacks 4 marks.* and the header", "marks"),
    ],
)
def test_what_an_access_list_keeps_back_is_named_at_both_ends(user, kind, at_the_train, at_the_depot, run, tmp_path):
    with mosquitto(tmp_path, access=access_list(user, kind)) as broker:
        with Depot(broker, tmp_path / "depot", as_user(broker, "depot")) as depot:
            with pytest.raises(rosseck.RosseckError, match=at_the_train), rosseck_stopped_after(30):
                rosseck.publish(run, mqtt=as_user(broker, "train"), unit="E1")
            assert any(at_the_depot in said and f"rosseck/E1/{kind}" in said for said in depot.result()["warnings"])
        broker.kill()
        broker.configure(OPEN)
        with Depot(broker.start(), tmp_path / "depot"):
            assert rosseck.publish(run)["collected"]
    assert contents(*(tmp_path / "depot").iterdir()) == contents(run)


def test_answers_that_are_refused_are_named_at_both_ends(run, tmp_path):
    with (
        mosquitto(tmp_path, access=access_list("depot", "missing")) as broker,
        Depot(broker, tmp_path / "depot", as_user(broker, "depot")) as depot,
    ):
        result = rosseck.publish(run, mqtt=as_user(broker, "train"), unit="E1")
        assert not result["collected"]
        assert warned(result, "read rosseck/E1/missing")
        assert warned(depot.result(), "refuses our answers")


def test_a_size_limit_below_one_sample_is_named(run, tmp_path):
    with (
        mosquitto(tmp_path, "max_packet_size 450") as broker,
        pytest.raises(rosseck.RosseckError, match="size limit is 450 bytes.* 650 samples are left"),
    ):
        rosseck.publish(run, mqtt=broker.url, unit="E1", timeout=5)


def test_a_password_need_not_be_utf_8(run, tmp_path, monkeypatch):
    password, users = "Güsten".encode("latin-1"), tmp_path / "users"
    broker = Mosquitto(tmp_path, f"password_file {users}")
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "crew", password], check=True)
    with broker:
        monkeypatch.setenv("ROSSECK_MQTT_PASSWORD", os.fsdecode(password + b"!"))
        with pytest.raises(rosseck.RosseckError, match="refuses us.*PASSWORD, which is not UTF-8"):
            rosseck.publish(run, mqtt=as_user(broker, "crew"))
        monkeypatch.setenv("ROSSECK_MQTT_PASSWORD", os.fsdecode(password))
        with Depot(broker, tmp_path / "depot", as_user(broker, "crew")):
            assert rosseck.publish(run, mqtt=as_user(broker, "crew"))["collected"]


def test_two_collectors_with_one_client_id_both_get_the_run(run, tmp_path, monkeypatch):
    """As on two copies of one machine, with the same name and the same path."""
    monkeypatch.setattr(socket, "gethostname", lambda: "clone")
    monkeypatch.setattr(type(tmp_path), "resolve", lambda path: tmp_path)
    folders = tmp_path / "a", tmp_path / "b"
    with mosquitto(tmp_path) as broker, Depot(broker, folders[0]) as first, Depot(broker, folders[1]) as second:

        def ids():
            return [line.split()[1] for line in broker.log.read_text().splitlines() if "rosseck/+/status" in line]

        wait_for(lambda: len(set(ids())) > 1 and len(ids()) >= 7 or len(set(ids())) > 2, 30)
        rosseck.publish(run, mqtt=broker.url)
        wait_for(lambda: all(contents(*folder.iterdir()) == contents(run) for folder in folders))
        assert any([warned(depot.result(), "same client id") for depot in (first, second)])  # noqa: C419


def test_the_trips_of_a_sender_with_no_stream_are_told_apart(tmp_path):
    def trip(top_kmh):
        """All begin alike, at a stand."""
        rows = [{"seq": seq, "time_s": seq, "speed_kmh": top_kmh * (seq >= 15)} for seq in range(40)]
        return [("rosseck/T/samples", json.dumps(rows[first : first + 10]), 1) for first in range(0, 40, 10)]

    def counts():
        return sorted(len(contents(path)[0]) for path in depot.iterdir())

    depot, first, second, third = tmp_path / "depot", trip(30), trip(50), trip(70)
    with mosquitto(tmp_path) as broker:
        with Depot(broker, depot):
            multiple([*first, first[-1], *second[:2], first[3], first[1], *second[1:]], "127.0.0.1", broker.port)
            wait_for(lambda: counts() == [40, 40], 20)
        with Depot(broker, depot):
            multiple([second[-1], *third], "127.0.0.1", broker.port)
            wait_for(lambda: counts() == [40, 40, 40], 20)
    for name, top_kmh in (("", 30), ("-2", 50), ("-3", 70)):
        speeds = [frame.sample()["speed_kmh"] for frame in frames_in((depot / f"T-00000000{name}.run").read_bytes())]
        assert speeds == [0] * 15 + [top_kmh] * 25
