"""`rosseck plan`."""

from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_csv, check_plot, write_rows
from rosseck._files.saved.columns import ColumnMap
from rosseck._plan.plan import Plan, plan_day
from rosseck._plan.summary import in_a_row, summarise
from rosseck._terminal.layout import TARGET_COLUMNS, lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining
from .days import day_of


def plan(
    *,
    train: Source,
    route: Source,
    rail: str = "wet",
    reverse: bool = False,
    time: float | None = None,
    out: Source | None = None,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
    timetable: Source | None = None,
    wagons: int | None = None,
    day_sheet: Source | None = None,
) -> Result:
    """Plans the shortest running time, without dwell or the driver's reaction; or coasts so as to take `time` seconds.

    Returns `time_s`, `energy_kwh`, `brake_points`, `stops`, `sections`, `profile` and `warnings`;
    with `time`, also `coast_points`, `shortest` and `steady`. With `timetable`, it keeps those clock times on the least
    energy, and also returns `timetable`. The trips of a working follow each other in each list.
    """
    check_number("--time", time, 0, 1e7)
    check_csv(out, [train, route, timetable, day_sheet])
    check_plot(plot, [train, route, timetable, day_sheet])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        day = day_of(
            inputs, inputs.consist(train, wagons), inputs.route(route), reverse, rail, day_sheet, time, timetable
        )
        if wagons is not None and day.given.sheet.wagons is not None:
            raise RosseckError("Give the wagons with --wagons or in the day sheet, not in both.")
        if day.rail == "dry":
            inputs.note_rail(day.train, day.rail)
        plans = plan_day(day, inputs.warnings)
        result = warned(in_a_row([summarise(one, time is not None or bool(day.trips)) for one in plans]))
    if out:
        profile = result["profile"]
        stops = [name for one in plans for name in _stop_names(one)]
        write_rows(Path(out), [*profile, "stop"], zip(*profile.values(), stops, strict=True))
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.plan_plots import plan_plot

        save(plan_plot(plans[0], later=plans[1:]), Path(plot))
    return result


def _stop_names(plan: Plan) -> list[str]:
    names = dict(plan.line.stops)
    return [names.get(along_m, "") for along_m in plan.profile.along_m.tolist()]


def options(parser: Parser) -> None:
    parser.train()
    parser.wagons()
    parser.route()
    parser.rail()
    parser.reverse()
    parser.time()
    parser.timetable("keep these times on the least energy")
    parser.day_sheet()
    parser.file("--out", "X.csv", "write speed, time and energy along the line")
    parser.plot()


def words(result: Result) -> str:
    stops = {"Stop": ("name", ""), "at, m": ("position_m", ".0f"), "arrival, s": ("arrival_s", ".1f")}
    stops |= {"leg, s": ("time_s", ".1f"), "kWh": ("energy_kwh", ".2f"), "stop adds, s": ("supplement_s", ".1f")}
    brakes = {"Brake at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f")} | TARGET_COLUMNS
    coasts = {"Coast at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f"), "until, m": ("until_m", ".0f")}
    sections = {"Section from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f"), "km/h at its end": ("to_kmh", ".1f")}
    timed = {"Timing point": ("name", ""), "due": ("due", ""), "late, s": ("late_s", "+z.0f")}
    timed |= {"hold, km/h": ("hold_kmh", ".0f"), "kWh": ("energy_kwh", ".2f")}
    few = len(result["sections"]) <= 40
    return lines(
        f"{result['time_s']:.1f} s ({result['time_s'] / 60:.2f} min) and {result['energy_kwh']:.2f} kWh at the rim",
        result.get("shortest")
        and "The shortest run takes {time_s:.1f} s and {energy_kwh:.2f} kWh".format_map(result["shortest"]),
        result.get("steady")
        and "The same time at a steady {speed_kmh:.1f} km/h takes {energy_kwh:.2f} kWh".format_map(result["steady"]),
        *(table(result["timetable"], timed) if "timetable" in result else table(result["stops"], stops)),
        *table(result["brake_points"], brakes),
        *table(result.get("coast_points", []), coasts),
        *(table(result["sections"], sections | {"s": ("time_s", ".1f")}) if few else [" ", "--json has each section."]),
    )
