"""Seeded property tests: nothing that arrives on the line crashes or hangs either end."""

import struct

from hypothesis import given, settings
from hypothesis import strategies as st

from _rosseck_fw import protocol as p
from rosseck._link.frames import Decoder, Frame, frames_in
from support import changed, desk, route_of

BYTES = st.lists(st.sampled_from([b"\xc0", b"\xdb", b"\xdc", b"\xdd", b"\x03"]) | st.binary(max_size=20)).map(b"".join)
WORD = st.integers(-3, 3) | st.integers(-(2**31), 2**31 - 1)
UNSIGNED = st.integers(0, 2**32 - 1)
SHORT = st.integers(0, 0xFFFF)
COMMANDS = st.builds(
    lambda *fields: p.encode(p.COMMAND, 0, 7, struct.pack(p.COMMAND_LAYOUT, *fields)), st.integers(0, 13), *[WORD] * 3
)
READINGS = st.builds(
    lambda *fields: p.encode(p.READING, 0, 0, struct.pack(p.READING_LAYOUT, *fields)), *[UNSIGNED] * 3, *[SHORT] * 4
)
ANY_FRAME = st.builds(p.encode, st.integers(0, 255), UNSIGNED, UNSIGNED, BYTES)


@given(st.lists(st.tuples(BYTES, BYTES), max_size=8), st.integers(1, 50))
@settings(max_examples=400)
def test_the_decoder_finds_every_frame_among_any_noise_however_it_is_split(pairs, size):
    data = b"".join(noise + p.encode(p.EVENT, 1, seq, payload) for seq, (noise, payload) in enumerate(pairs))
    decoder = Decoder()
    found = [frame for at in range(0, len(data), size) for frame in decoder.feed(data[at : at + size])]
    assert [Frame.of(frame).payload for frame in found] == [payload for _, payload in pairs]
    assert decoder.damaged_bytes == sum(len(noise.replace(p.END, b"")) for noise, _ in pairs)


@given(BYTES, st.integers(0), st.integers(1, 255))
@settings(max_examples=400)
def test_a_damaged_frame_is_never_taken_for_another(payload, at, change):
    data = bytearray(p.encode(p.EVENT, 1, 2, payload))
    data[at % len(data)] ^= change
    assert {frame.payload for frame in frames_in(bytes(data))} <= {payload}


def test_endless_noise_does_not_fill_the_decoder():
    decoder = Decoder()
    assert not any(decoder.feed(b"x" * 1000) for _ in range(1000))
    assert decoder.waiting_bytes < 10_000
    assert decoder.damaged_bytes + decoder.waiting_bytes == 1_000_000


@given(inputs=st.lists(BYTES | COMMANDS | READINGS | ANY_FRAME | st.lists(READINGS, min_size=20).map(b"".join)))
@settings(max_examples=150)
def test_the_firmware_goes_on_ticking_and_answering_after_any_input(inputs, example):
    with desk(changed(example, sensors={"brake_pressure": True}), route_of((0, 0), (900, 0, 30), (2000, 0))) as bench:
        for data in inputs:
            bench.port.write(data)
        for _ in range(300):
            bench.port.read(1 << 20)
        seq = bench.instrument.seq
        assert bench.run(0.05)[0]["seq"] == seq + 1
        bench.port.write(p.encode(p.COMMAND, 0, 99, struct.pack(p.COMMAND_LAYOUT, p.SET_RAIL, p.RAIL_DRY, 0, 0)))
        reply = list(frames_in(bench.port.read(1 << 20)))[-1]
    assert (reply.kind, reply.seq, reply.payload) == (p.REPLY, 99, bytes([p.DONE]))
