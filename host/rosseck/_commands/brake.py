"""`rosseck brake`."""

from contextlib import suppress
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_csv, write_rows
from rosseck._model.braking import Brakes
from rosseck._model.units import KMH_TO_MS
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number

_GRADIENTS_PERMILLE = (-25.0, -20.0, -15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 25.0)


def brake(
    *,
    train: Source,
    speed: float | None = None,
    to: float = 0,
    gradient: float = 0,
    rail: str = "wet",
    table: bool = False,
    out: Source | None = None,
    emergency: bool = False,
    wagons: int | None = None,
) -> Result:
    """One braking from `speed` to `to` km/h on `gradient` ‰, with the brake's delay but not the driver's reaction.

    Returns `distance_m`, `time_s` and `warnings`. With `table`, it returns `table` instead: a row for every 10 km/h
    up to `speed` or the train's highest, on each of a range of gradients, with None where the brakes cannot hold.
    """
    check_number("--speed", speed, 0, 600)
    check_number("--to", to, 0, 600)
    check_number("--gradient", gradient, -500, 500)
    if not table and (speed is None or out):
        raise RosseckError("--out goes with --table." if out else "Give --speed, or --table.")
    check_csv(out, [train])
    inputs = Inputs()
    loaded = inputs.consist(train, wagons)
    brakes = Brakes(loaded, rail, emergency=emergency)
    inputs.note_braking(loaded)
    inputs.note_rail(loaded, rail)
    speed = (loaded.max_speed_kmh or 120) if speed is None else speed
    if to > speed:
        raise RosseckError(f"--to is {to:g} km/h, which is above --speed.")
    if not table:
        distance_m, time_s = brakes.slow(speed * KMH_TO_MS, to * KMH_TO_MS, gradient)
        return {"distance_m": distance_m, "time_s": time_s, "warnings": inputs.warnings}
    speeds = sorted({float(speed), *(float(kmh) for kmh in range(10, int(speed) + 1, 10) if kmh > to)})
    rows = [_row(brakes, kmh, to, slope) for kmh in speeds for slope in sorted({*_GRADIENTS_PERMILLE, gradient})]
    if out:
        write_rows(Path(out), list(rows[0]), (row.values() for row in rows))
    return {"table": rows, "rail": rail, "warnings": inputs.warnings}


def _row(brakes: Brakes, speed_kmh: float, to_kmh: float, gradient: float) -> Result:
    row: Result = {"speed_kmh": speed_kmh, "gradient_permille": gradient, "distance_m": None, "time_s": None}
    with suppress(RosseckError):
        row["distance_m"], row["time_s"] = brakes.slow(speed_kmh * KMH_TO_MS, to_kmh * KMH_TO_MS, gradient)
    return row


def options(parser: Parser) -> None:
    parser.train()
    parser.wagons()
    parser.number("--speed", "KMH", "the speed at which the brake is applied; with --table, the highest")
    parser.number("--to", "KMH", "the speed to reach (default: 0)")
    parser.number("--gradient", "PERMILLE", "negative downhill (default: 0)")
    parser.rail()
    parser.flag("--emergency", "with a brake percentage: the emergency brake (default: full service)")
    parser.flag("--table", "a table by speed and gradient")
    parser.file("--out", "X.csv", "write the table")


def words(result: Result) -> str:
    if "table" not in result:
        return "{distance_m:.1f} m in {time_s:.1f} s".format_map(result)
    rows: dict[float, Result] = {}
    for row in result["table"]:
        cell = "–" if row["time_s"] is None else "{distance_m:.0f}/{time_s:.0f}".format_map(row)
        rows.setdefault(row["speed_kmh"], {"km/h": f"{row['speed_kmh']:g}"})[f"{row['gradient_permille']:+g} ‰"] = cell
    columns = {title: (title, "") for title in next(iter(rows.values()))}
    title = f"Metres/seconds on {result['rail']} rail, with the delay; – where the brakes cannot hold"
    return lines(title, *table(list(rows.values()), columns))
