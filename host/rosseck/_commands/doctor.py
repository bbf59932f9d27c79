"""`rosseck doctor`."""

import sys
from collections.abc import Callable
from pathlib import Path

from _rosseck_fw import protocol as p
from rosseck._compile.setup import unpack_setup
from rosseck._doctor import diagnosis, loop_back
from rosseck._doctor.diagnosis import Sample
from rosseck._errors import RosseckError
from rosseck._files.formats.train_toml import update_tables
from rosseck._files.inputs import Inputs
from rosseck._link.board import Board, connect
from rosseck._link.frames import Frame, parse_object
from rosseck._model.train import Train
from rosseck._progress import status, tell
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_choice, check_number

_FIX_S = 1.5  # long enough to hold one
_CALIBRATIONS = "zero", "current", "voltage", "brake", "wheel"


def doctor(
    port: str | None = None,
    *,
    seconds: float = 3,
    calibrate: str | None = None,
    value: float | None = None,
    train: Source | None = None,
    prompt: Callable[[str], str] | None = None,
    self_test: bool = False,
) -> Result:
    """Watches the board's raw readings for `seconds`, and gives a verdict on each sensor.

    `calibrate` is "zero", "current", "voltage", "brake" or "wheel". `value` is the true current in A, voltage in V,
    full service pressure in bar or distance in m; it is asked for through `prompt` if absent.
    The result is written to `train` if that is given. `self_test` checks the inputs through the loop-back plug.
    Returns `ok`, `sensors` (each `ok`, `reading`, `verdict`), `board`, `calibration` and `warnings`.
    """
    check_number("--seconds", seconds, 0.2, 3600)
    if calibrate and self_test:
        raise RosseckError("Give --calibrate or --self-test, not both: the plug takes the sensors' place.")
    if calibrate:
        check_choice("--calibrate", calibrate, *_CALIBRATIONS)
    elif train or value is not None:
        raise RosseckError("--train and --value go with --calibrate.")
    edited = Inputs().train(train) if train else None
    ask = prompt or _ask
    with connect(port) as board:
        _, header, packed = board.describe(with_setup=True, patience_s=60)
        setup = unpack_setup(packed)
        if not setup:
            raise RosseckError(f"{board.name}: the board's train file could not be read. Deploy again.")
        known = edited or setup[0]  # a zero that was just found is in the file before it is on the board
        found: dict[str, float] = {}
        if calibrate == "wheel" and not known.sensors.axle_channels:
            raise RosseckError("The train file has no axle sensor, so there is no wheel to calibrate.")
        if calibrate == "wheel":
            ask("Stop at the first mark of a measured stretch, 500 m or more, and press Enter.")
            before = _watch(board, 0.5)
            ask("Drive to the second mark without slipping, stop, and press Enter.")
            after = _watch(board, 0.5)
            found = diagnosis.wheel(known, before, after, _value(value, ask, "How far apart are the marks, in m?"))
        elif calibrate == "zero":
            release = " Secure the train and release its brake first." * known.sensors.brake_pressure
            ask("Lower the pantograph, so that there is no current and no voltage, and press Enter." + release)
            found = diagnosis.zero(known, _watch(board, seconds))
        elif calibrate == "brake":
            true = _value(value, ask, "Apply the full service brake. What does the cylinder's gauge show, in bar?")
            found = diagnosis.span(known, calibrate, _watch(board, seconds), true)
        elif calibrate:
            unit = diagnosis.current_unit(known) if calibrate == "current" else "V"
            what = "torque of one motor" if unit == "N·m" else calibrate
            true = _value(value, ask, f"Apply a steady, known {what}. What is it, in {unit}?")
            found = diagnosis.span(known, calibrate, _watch(board, seconds), true)
        samples = _watch(board, 0.5 if calibrate else seconds)
        sensors, health = diagnosis.verdicts(setup[0], samples), parse_object(board.ask(p.HEALTH)[1])
        if health.get("receiver_bytes") and len(samples) < _FIX_S * p.RATE_HZ:
            samples += _watch(board, _FIX_S)
        if receiver := diagnosis.receiver_verdict(setup[0], samples, health):
            sensors["receiver"] = receiver
        if wheel := diagnosis.wheel_verdict(setup[0], samples, health):
            sensors["wheel"] = wheel
    if self_test:
        sensors = _self_test(board.name, setup[0], sensors)
    if train and found:
        update_tables(Path(train), {"sensors": found})
    remedy = (
        "Deploy again to use the calibration." if train else "Put the calibration under [sensors], and deploy again."
    )
    return {
        "ok": bool(found) or all(sensor["ok"] for sensor in sensors.values()),
        "sensors": sensors,
        "board": {"firmware": header.get("firmware"), "cause": header.get("cause"), **health},
        "calibration": found,
        "warnings": [*diagnosis.doubts(known, found), remedy] if found else [],
    }


def _self_test(port: str, train: Train, watched: Result) -> Result:
    """The card and the receiver are judged as always, since the firmware has just used them."""
    from rosseck._deploy.repl import run_self_test

    tell("Watch and listen: green, yellow, red, the fault lamp and the buzzer come on in turn.")
    measured = run_self_test(port, list(loop_back.OUTPUTS), loop_back.PULSES)
    lamps = {"ok": True, "reading": "driven in turn", "verdict": "check by eye and ear that each one came on"}
    kept = {name: watched[name] for name in ("switches", "storage", "receiver") if name in watched}
    return ({} if train.sensors.is_unwired else loop_back.verdicts(measured)) | {"lamps": lamps} | kept


def _watch(board: Board, seconds: float) -> list[Sample]:
    board.ask(p.DESCRIBE)  # whatever came before its reply is stale
    samples: list[Sample] = []

    def gather(frame: Frame) -> bool:
        if frame.is_sample:
            samples.append(frame.sample())
            if len(samples) % 10 == 0:
                status(diagnosis.raw_line(samples[-1]))
        return len(samples) >= seconds * p.RATE_HZ

    while len(samples) < seconds * p.RATE_HZ:
        before = len(samples)
        if not board.listen(gather, 5) and len(samples) == before:
            raise RosseckError(f"{board.name}: the board has stopped sending samples.")
    return samples


def _ask(question: str) -> str:
    print(f"\n{question} ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline()


def _value(given: float | None, ask: Callable[[str], str], question: str) -> float:
    text = ask(question).strip() if given is None else str(given)
    try:
        value = float(text)
    except ValueError:
        raise RosseckError(f"{text!r} is not a number. Type one, with a point for decimals, or give --value.") from None
    check_number("The true value", abs(value), 1e-3, 1e6)
    return value


def options(parser: Parser) -> None:
    parser.port()
    parser.number("--seconds", "N", "how long to watch (default: 3)")
    parser.add_argument("--calibrate", choices=_CALIBRATIONS, help="calibrate this, step by step")
    parser.number(
        "--value", "X", "the true current in A, voltage in V, pressure in bar or distance in m (default: ask)"
    )
    parser.flag("--self-test", "check the box itself, with the loop-back plug in place of the sensors")
    parser.file("--train", "FILE", "write the calibration into this train file")


def words(result: Result) -> str:
    return lines(
        "Firmware {firmware}, started by {cause}".format_map(result["board"]),
        *(
            f"{'ok   ' if sensor['ok'] else 'FAULT'} {name:15}{sensor['reading']:30} {sensor['verdict']}"
            for name, sensor in result["sensors"].items()
        ),
        *(f"{key} = {value:.6g}" for key, value in result["calibration"].items()),
    )
