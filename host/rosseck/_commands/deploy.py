"""`rosseck deploy`."""

from struct import calcsize

from _rosseck_fw import protocol as p
from rosseck._compile.files import compile_files
from rosseck._deploy.install import install
from rosseck._deploy.package import package
from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.saved.columns import ColumnMap
from rosseck._link.board import connect
from rosseck._link.clock import utc_ms
from rosseck._link.ports import find_pico
from rosseck._model.braking import RAILS
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_choice, check_number, explaining
from .days import day_of

_FRAME_BYTES = calcsize(p.HEAD_LAYOUT) + p.CRC_BYTES + 5  # with delimiters, escapes and a share of the repeated header


def deploy(
    port: str | None = None,
    *,
    train: Source,
    route: Source | None = None,
    reverse: bool = False,
    time: float | None = None,
    rail: str = "wet",
    check: bool = False,
    columns: ColumnMap | None = None,
    timetable: Source | None = None,
    day_sheet: Source | None = None,
    programme: Source | None = None,
) -> Result:
    """Installs the firmware, train and route on a Pico and starts it. With `check`, it only compiles them.

    With `time`, the board advises the coasting of that plan, which is made for `rail`. With `timetable`, it advises
    by the clock, over the part of the route that the timetable covers.
    With `programme`, it leads the driver through those coasts.
    `day_sheet` is laid over the train and the route. For "poor" rail, the board starts in that state.
    Returns `bytes`, `port`, `flash_log_hours` (the last two None with `check`) and `warnings`.
    """
    check_choice("--rail", rail, *RAILS)
    check_number("--time", time, 0, 1e7)
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded, line = inputs.train(train), inputs.route(route) if route else None
        day = day_of(inputs, loaded, line, reverse, rail, day_sheet, time, timetable, programme)
        if line:
            inputs.note_braking(day.train)
            inputs.note_rail(day.train, day.rail)
        elif time is not None:
            raise RosseckError("--time needs --route.")
        else:
            inputs.warnings.append("With no --route, the board records but gives no advice.")
        if line and not line.is_mapped and not loaded.sensors.axle_channels:
            inputs.warnings.append(
                f"{line.name}: has no coordinates, so the receiver gives only the speed, and the crew must give the "
                "position. `rosseck survey` makes a route with them."
            )
        if not loaded.torque_curves and loaded.sensors.measures == "motor":
            lacking = "[[drive.curve]]" if loaded.drive else "[drive]"
            inputs.warnings.append(f"{train}: no {lacking}, so the board records current but no effort.")
        files = package(compile_files(day, inputs.warnings))
        result = {"bytes": sum(map(len, files.values())), "port": None, "flash_log_hours": None}
        if check:
            return warned(result)
        port = port or find_pico()
        frame_bytes = p.SAMPLE_BYTES + 3 if loaded.sensors.has_receiver or not line or line.is_mapped else _FRAME_BYTES
        hours = install(port, files, inputs.warnings) / (frame_bytes * loaded.sensors.flash_rate_hz * 3600)
        with connect(port, patience_s=60) as board:
            board.describe()
            if day.trips:
                board.ask(p.SET_CLOCK, utc_ms())
        if hours < 8 and not loaded.sensors.sd_card:
            inputs.warnings.append(
                f"The flash has room for {hours:.1f} hours of log. An SD card or `pull --remove` gives more."
            )
        return warned(result | {"port": port, "flash_log_hours": hours})


def options(parser: Parser) -> None:
    parser.port()
    parser.train()
    parser.route(required=False, help="the route (default: none, for a survey; the board only records)")
    parser.reverse()
    parser.time()
    parser.timetable("advise by the clock")
    parser.day_sheet()
    parser.programme()
    parser.rail("the rail that --time and --timetable plan for (default: wet); poor also overrides the switch")
    parser.flag("--check", "only check and compile; no board is needed")


def words(result: Result) -> str:
    if not result["port"]:
        caveat = " Read the warnings first." if result["warnings"] else ""
        return f"The files can be deployed, and take {result['bytes'] // 1000} kB with the firmware.{caveat}"
    return lines(
        "Deployed to {port}, and running. The flash has room for {flash_log_hours:.1f} hours of log.".format_map(result)
    )
