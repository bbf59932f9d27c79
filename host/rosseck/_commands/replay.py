"""`rosseck replay`."""

from dataclasses import replace
from pathlib import Path

from _rosseck_hil.feed import Feed
from _rosseck_hil.motors import with_stand_in_drive
from _rosseck_hil.replay import Replay
from _rosseck_hil.rigs import simulated_board
from rosseck._compile.files import compile_files
from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.braking import RAILS
from rosseck._model.day import work_out
from rosseck._recording.writer import refuse_existing
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_choice, explaining
from .days import day_of
from .live import Outlets, recording, simulated_words


def replay(
    trace: Source,
    *,
    train: Source,
    route: Source,
    out: Source,
    rail: str = "wet",
    mqtt: str | None = None,
    unit: str | None = None,
    mqtt_ca: Source | None = None,
    columns: ColumnMap | None = None,
    day_sheet: Source | None = None,
) -> Result:
    """Turns a logged trace into sensor readings, feeds them to the firmware, and records what it makes of them.

    Returns `samples`, `lost`, `interpreter`, `run` and `warnings`.
    """
    check_choice("--rail", rail, *RAILS)
    refuse_existing(Path(out))
    inputs, outlets = Inputs(columns), Outlets(mqtt=mqtt, unit=unit, mqtt_ca=mqtt_ca)
    with explaining(inputs.warnings):
        loaded, line = with_stand_in_drive(inputs.train(train), inputs.warnings), inputs.route(route)
        runs = inputs.runs(trace, loaded)
        if len(runs) > 1:
            raise RosseckError(f"{trace}: its clock restarts, and a replay is one run. Split the file there.")
        day = day_of(inputs, loaded, line, False, rail, day_sheet)
        player = Replay(runs[0], day.train, line, day.rail, inputs.warnings)
        inputs.note_braking(day.train)
        day = work_out(replace(day.given, heading=player.heading), [])
        files = compile_files(day, inputs.warnings)
        with (
            simulated_board(files, inputs.warnings) as board,
            recording(Path(out), inputs.warnings, outlets=outlets) as live,
        ):
            player.play(Feed(board, live.recorder, live.stop, live.between))
    return live.simulated_result()


def options(parser: Parser) -> None:
    parser.add_argument("trace", metavar="TRACE.csv", help="the logged run")
    parser.train()
    parser.route()
    parser.recording()
    parser.rail()
    parser.day_sheet()
    parser.mqtt()


def words(result: Result) -> str:
    return simulated_words(result)
