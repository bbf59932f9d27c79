"""`rosseck bench`."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from _rosseck_fw import protocol as p
from _rosseck_hil.chainage import translation
from _rosseck_hil.duty import Duty
from _rosseck_hil.emulated import NOT_EMULATED, drive_emulated
from _rosseck_hil.faults import LASTING_S, Fault, parse_fault
from _rosseck_hil.feed import Feed
from _rosseck_hil.harness import Harness
from _rosseck_hil.loop import Scene, drive
from _rosseck_hil.motors import with_stand_in_drive
from _rosseck_hil.receiver import NOON, Receiver, with_a_course
from _rosseck_hil.rigs import real_board, simulated_board
from _rosseck_hil.roster import Roster
from _rosseck_hil.rp2040 import Chip
from _rosseck_hil.train import Truth
from _rosseck_hil.world import World
from rosseck._compile.files import compile_files
from rosseck._deploy.package import package
from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.saved.columns import ColumnMap
from rosseck._link.status import status_of
from rosseck._model.braking import RAILS
from rosseck._model.programme import Programme
from rosseck._model.route import Route
from rosseck._model.units import J_TO_KWH, MS_TO_KMH
from rosseck._recording.recorder import Recorder
from rosseck._recording.writer import refuse_existing
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Pairs, Parser

from .checks import Result, Source, check_choice, check_number, explaining
from .days import day_of
from .live import Outlets, recording, simulated_words

_AHEAD_WITH_FIXES = 3  # readings are longer then, and a Pico's USB buffer holds fewer


def bench(
    *,
    train: Source,
    route: Source | None = None,
    out: Source,
    rail: str = "wet",
    reverse: bool = False,
    time: float | None = None,
    seed: int = 0,
    seconds: float | None = None,
    port: str | None = None,
    emulate: Source | None = None,
    speed_up: float | None = None,
    serve: bool = False,
    listen: str | None = None,
    mqtt: str | None = None,
    unit: str | None = None,
    mqtt_ca: Source | None = None,
    columns: ColumnMap | None = None,
    truth: Source | None = None,
    gusts: float = 0.0,
    fault: str | Sequence[str] = (),
    gnss: bool = False,
    true_route: Source | None = None,
    timetable: Source | None = None,
    late: Mapping[str, float] | None = None,
    day_sheet: Source | None = None,
    programme: Source | None = None,
) -> Result:
    """Runs the firmware in a closed loop with a simulated train and driver, and records it.

    The firmware is given `train`. The simulated train is `truth`, or the same under the same `day_sheet`.
    Each `fault` is NAME@SECONDS.
    It runs on `true_route`, or else on `route`; with no `route`, the firmware only records, as for a survey.
    Returns `samples`, `lost`, `stop_errors_m` (positive is past the mark), `overspeed_kmh`, `wrong_green_s`, `time_s`,
    `energy_kwh`, `interpreter`, `run` and `warnings`. With `emulate`, the path of a MicroPython image for the
    Pico, the train starts at line speed, and `tick_ms` (`median`, `worst`) and `heap_free_bytes` are added.
    With `timetable`, `arrival_errors_s` is added (positive is late), and `late` holds the train at stops by name.
    With `programme`, it drives all the passes, and `coasts` and `coasts_counted` are added.
    """
    check_choice("--rail", rail, *RAILS)
    check_number("--seconds", seconds, 0.05, 1e7)
    check_number("--time", time, 0, 1e7)
    check_number("--speed-up", speed_up, 0.1, 1000)
    check_number("--gusts", gusts, 0, 10)
    if emulate and (port or seconds is None):
        raise RosseckError("--emulate needs --seconds, since it is slow, and does not go with --port.")
    faults = [parse_fault(text) for text in ([fault] if isinstance(fault, str) else fault)]
    beyond = NOT_EMULATED if emulate else {"card-stall", "card-dead"} if port else set()
    if names := sorted(beyond & {fault.name for fault in faults}):
        raise RosseckError(f"--fault {names[0]} does not go with {'--emulate' if emulate else '--port'}.")
    if not route and not true_route:
        raise RosseckError("Give --route; or --true-route alone, for a board that has no route yet.")
    if late and not timetable:
        raise RosseckError("--late needs --timetable.")
    for held_s in (late or {}).values():
        check_number("--late", held_s, 0, 36_000)
    refuse_existing(Path(out))
    inputs, outlets = Inputs(columns), Outlets(serve, listen, mqtt, unit, mqtt_ca)
    with explaining(inputs.warnings):
        loaded = with_stand_in_drive(inputs.train(train), inputs.warnings)
        gnss = gnss or not loaded.sensors.axle_channels
        if not gnss and (name := next((fault.name for fault in faults if fault.name.startswith("gnss")), None)):
            raise RosseckError(f"--fault {name} needs --gnss.")
        line, true_line = _lines(inputs, route, true_route, gnss)
        true_train = inputs.train(truth) if truth else None
        if true_train and loaded.sensors.measures == "motor":
            true_train = with_stand_in_drive(true_train, inputs.warnings)
        if not (true_train or loaded).resistance:
            inputs.warnings.append(
                f"{truth or train}: no [resistance], so the simulated train has none. Give --truth a file with a and b."
            )
        day = day_of(inputs, loaded, line, reverse, rail, day_sheet, time, timetable, programme)
        world = World(day, true_train, true_line if true_route else None)
        scene = _scene(world, seed, gusts, faults, gnss, late or {})
        files = compile_files(day, inputs.warnings)
        health = {}
        if emulate and seconds:
            harness = Harness(Chip(Path(emulate), package(files)), true_train or day.train)
            scene.train.speed_ms = scene.line_speed_ms()
            with recording(Path(out), inputs.warnings, outlets=outlets) as live:
                health = drive_emulated(scene, harness, live.recorder, seconds, live.stop, live.between)
        else:
            with ExitStack() as stack:
                card = Path(stack.enter_context(tempfile.TemporaryDirectory())) if faults and not port else None
                rig = real_board(port, files) if port else simulated_board(files, inputs.warnings, card)
                board = stack.enter_context(rig)
                if port and day.rail == "poor":  # the bench's switch has only wet and dry
                    board.ask(p.SET_RAIL, p.RAIL_POOR)
                live = stack.enter_context(recording(Path(out), inputs.warnings, outlets=outlets))
                feed = Feed(board, live.recorder, live.stop, live.between, card)
                feed.speed_up = speed_up or (1 if serve else None)
                feed.most_ahead = _AHEAD_WITH_FIXES if port and gnss else feed.most_ahead
                drive(scene, feed, seconds)
    duty = scene.driver.halts.duty
    return live.simulated_result() | {
        **health,
        **scene.judge.result(),
        "stop_errors_m": scene.driver.stop_errors_m,
        "stops_passed_m": scene.driver.halts.passed_m,
        **({"arrival_errors_s": duty.errors_s} if duty else {}),
        **(_coasts(day.given.programme, live.recorder) if day.given.programme else {}),
        "valve_movements": scene.driver.movements,
        "impossible_orders": scene.orders.impossible,
        "overspeed_kmh": max(scene.driver.overspeed_ms, 0) * MS_TO_KMH,
        "time_s": scene.driver.running_s,
        "energy_kwh": scene.train.work_j * J_TO_KWH,
    }


def _coasts(programme: Programme, recorder: Recorder) -> Result:
    status = status_of(recorder.status)["programme"] if recorder.status else None
    return {"coasts": len(programme.coasts), "coasts_counted": status["counted"] if status else 0}


def _scene(world: World, seed: int, gusts: float, faults: list[Fault], gnss: bool, late: Mapping[str, float]) -> Scene:
    stated, true = world.stated, world.true_day()
    assert true.route
    gusty = replace(Truth.of(true.train, true.rail), gust_permille=gusts)
    scene = Scene(true.train, true.route, true.heading, true.rail, seed, gusty, stated=stated.train, faults=faults)
    scene.roster = Roster(scene, world)
    scene.driver.halts.gives_position = stated.route is not None
    duty = Duty(true.trips, late) if true.trips else None
    if duty:
        scene.work_to(duty)
    if gnss:
        antenna_m = true.train.sensors.antenna_behind_m(true.heading)
        scene.fit_receiver(Receiver(true.route, true.heading, antenna_m, seed, duty.began if duty else NOON))
    if stated.route and world.true_route:
        scene.as_on_the_true_line = translation(stated.route, true.route)
    return scene


def _lines(inputs: Inputs, route: Source | None, true_route: Source | None, gnss: bool) -> tuple[Route | None, Route]:
    """The firmware's, and the simulated train's."""
    line = inputs.route(route) if route else None
    true_line = inputs.route(true_route) if true_route else line
    assert true_line
    if gnss and not true_line.is_mapped:
        inputs.warnings.append(f"{true_line.name}: has no coordinates, so the bench invents a course for it.")
        true_line = with_a_course(true_line)
    return (line if true_route else true_line), true_line


def options(parser: Parser) -> None:
    parser.train()
    parser.route(required=False, help="the firmware's route (default: none, for a survey)")
    parser.recording()
    parser.rail()
    parser.reverse()
    parser.time()
    parser.timetable("advise by the clock")
    parser.day_sheet()
    parser.programme()
    help = "hold the train at this stop for this much longer; may be repeated"
    parser.add_argument("--late", action=Pairs, const=float, metavar="STOP=SECONDS", help=help)
    parser.file("--truth", "TRUE.toml", "the train that is simulated, where it differs from the firmware's file")
    parser.file("--true-route", "FILE", "the line that is simulated, where it differs from --route")
    parser.flag("--gnss", "add a simulated receiver; the driver then never gives the position")
    parser.number("--gusts", "N/KN", "add gusts with this standard deviation; each lasts about 20 s (default: 0)")
    help = f"inject a fault from that time on, or for +DURATION; may be repeated. NAME is one of {', '.join(LASTING_S)}"
    parser.add_argument("--fault", action="append", metavar="NAME@SECONDS", help=help)
    parser.add_argument("--seed", type=int, help="the random seed for gusts and sensor noise (default: 0)")
    parser.number("--seconds", "N", "stop after so many simulated seconds")
    parser.file("--port", "PORT", "use the Pico on this port, which must have had this train and route deployed")
    parser.file("--emulate", "IMAGE.uf2", "use an emulated RP2040 with this MicroPython image; needs --seconds")
    parser.serve(simulated=True)
    parser.mqtt()


def _green_words(result: Result) -> str:
    causes = ", ".join(result["wrong_green_causes_s"])
    wrong = "{wrong_green_s:.1f} s, at most {longest_wrong_green_s:.1f} s at a time".format_map(result)
    available = result["available_percent"]
    if available == 0:
        return "The board gave no advice, and only recorded"
    advised = "" if available is None else f"; advice for {available:.1f} % of the moving time"
    return f"Wrong green: {f'{wrong} ({causes})' if causes else 'none'}{advised}"


def words(result: Result) -> str:
    errors = ", ".join(f"{error:+z.1f}" for error in result["stop_errors_m"]) or "none made"
    arrivals = ", ".join("untimed" if late is None else f"{late:+z.0f}" for late in result.get("arrival_errors_s", ()))
    ticks = (
        "Ticks: {median:.1f} ms median, {worst:.1f} ms worst".format_map(result["tick_ms"])
        if "tick_ms" in result
        else ""
    )
    return lines(
        *simulated_words(result).splitlines(),
        f"Stopping errors in m (positive is past the mark): {errors}",
        *(f"Ran through the stop at {stop_m:.0f} m" for stop_m in result.get("stops_passed_m", ())),
        arrivals and f"Arrivals in s (positive is late): {arrivals}",
        "Programme: {coasts_counted} of {coasts} coasts counted".format_map(result) if "coasts" in result else "",
        _green_words(result) if "wrong_green_s" in result else "",
        *(f"An order that the brake could not carry out: {order}" for order in result.get("impossible_orders", ())),
        ticks and f"{ticks}; {result['heap_free_bytes']} bytes of heap free",
    )
