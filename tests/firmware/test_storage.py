"""The board's log on littlefs and FAT, over simulated block devices, on MicroPython."""

import json
import subprocess

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.storage import logbook
from _rosseck_hil import rigs
from _rosseck_hil.rigs import FIRMWARE_PATH, board_folder
from rosseck._link.frames import frames_in
from support import compiled, route_of
from support.stand_in import upy
from support.upy.sd_model import CardModel

ENDURANCE = 100_000  # erases of a block, by the flash's data sheet


def samples_in(path):
    return [frame for frame in frames_in(path.read_bytes()) if frame.is_sample] if path.exists() else []


@pytest.mark.parametrize(("kind", "step"), [("lfs", 40), ("lfs", 2), ("fat", 1)])
def test_200_power_cuts_lose_at_most_two_seconds_and_no_older_log(kind, step, locomotive, figure):
    with board_folder(compiled(locomotive, route_of((0, 0), (50_000, 0)))) as folder:
        python, *rest = upy("power_cuts.py", rigs.FIRMWARE_PATH, folder, kind, step, 200)
        command = [python, *rest[:-6], "-X", "heapsize=32M", *rest[-6:]]
        lives = list(map(json.loads, subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()))
        losses_s = []
        for number, life in enumerate(lives):
            sent, found = (samples_in(folder / f"{name}-{number}.run") for name in ("sent", "found"))
            assert not life["harmed"], number
            assert len(sent) == life["ticks"], number
            assert found == sent[::step][: len(found)], number
            losses_s.append((len(sent) - 1 - (found[-1].seq if found else -1)) / p.RATE_HZ)
    figure(f"power cuts on {kind} at {p.RATE_HZ / step:g} Hz: at most {max(losses_s):.2f} s lost, no older log harmed")
    assert len(lives) == 200
    assert sum(life["ticks"] > 40 for life in lives) > 100
    assert max(losses_s) <= 2


def test_full_storage_is_signalled_and_deletes_nothing(tmp_path, monkeypatch):
    (tmp_path / "00007-00000001-abcd.run").write_bytes(b"older")
    (tmp_path / "setup").write_bytes(b"")
    monkeypatch.setattr(logbook.os, "statvfs", lambda folder: (4096, 0, 0, 9))
    book = logbook.Logbook([(str(tmp_path), 2)], "abcd")
    book.begin_file(2, [b"header"], str(tmp_path / "setup"))
    for seq in range(100):
        book.add_sample(2 * seq, bytes(100))
        book.write()
    assert book.degraded
    assert not book.is_writing()
    assert [len(path.read_bytes()) for path in sorted(tmp_path.glob("*.run"))] == [5, 4006]


@pytest.mark.parametrize("step", [40, 2])
def test_filling_the_flash_erases_each_block_only_a_few_times(step, locomotive, figure):
    with board_folder(compiled(locomotive, route_of((0, 0), (50_000, 0)))) as folder:
        python, *rest = upy("flash_wear.py", FIRMWARE_PATH, folder, step)
        command = [python, *rest[:-4], "-X", "heapsize=32M", *rest[-4:]]
        found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    years = ENDURANCE / found["most"] / 365
    figure(
        f"flash filled at {p.RATE_HZ / step:g} Hz: {found['samples']} samples, {found['erases']} erases, "
        f"at most {found['most']} of one block: {years:.1f} years of one filling a day"
    )
    assert found["whole"]
    assert found["erases"] < found["samples"] / 10
    assert years > 5


def test_the_model_card_refuses_a_command_with_a_wrong_crc(tmp_path):
    """The first two are the specification's own examples."""
    (tmp_path / "card").write_bytes(bytes(1 << 20))
    for command, answer in (("400000000095", 0x01), ("510000000055", 0x00), ("5100000000ff", 0x08)):
        card = CardModel(tmp_path / "card")
        said = [card.exchange(byte) for byte in bytes.fromhex(command + "ffff")]
        card.file.close()
        assert said[-1] == answer
