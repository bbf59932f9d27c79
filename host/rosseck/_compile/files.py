"""Turns a train and a route into the three files that the firmware reads."""

import hashlib
import json
import struct
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._model.braking import Brakes
from rosseck._model.calibration import calibration
from rosseck._model.day import Day
from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.train import Resistance, Train
from rosseck._model.units import GRAVITY_MS2, MS_TO_KMH
from rosseck._plan.plan import Plan, make_plan, plan_timetable

from .course import compile_course
from .line import FASTEST_KMH, compile_heights, compile_limits, height_step_mm, missing_limits
from .pacing import compile_pacing
from .programme import compile_programme
from .sensors import drive_config, sensors_config
from .setup import NO_ROUTE, describe_route, pack_setup, train_hash
from .tables import compile_lists, table_top_ms, unmeasured

STOP_WINDOW_M = 25.0  # a halt this near a stop counts as having made it
_PREPARE_S = 10.0
# With no axle sensor the speed is up to a fix old, so the brake point comes earlier and the stop is aimed shorter.
_LATE_FIX_S = 1.5
_MOST_COASTS = 300  # they are kept on the heap
# What the board has learnt of the brake outlasts a new calibration or fit, but not a change of these.
_BRAKED_ALIKE = {"name", "mass_t", "rotating_mass_factor", "length_m", "brake"}
_NO_MATTER = {"speed_kmh", "release", "recharge_s", "poor_adhesion"}
_FURTHEST_M = 2_000_000  # positions are 32-bit millimetres


def compile_files(day: Day, warnings: list[str]) -> dict[str, bytes]:
    """The files by name. With no route, or for a train with no [brake], the board only measures.

    With a running time, the board advises the coasting that takes this long. With trips, it advises by the clock.
    """
    train, heading, rail, time_s = day.train, day.heading, day.rail, day.given.time_s
    advises = bool(day.route and train.brake)
    route = day.route or NO_ROUTE
    if max(abs(route.start_m), abs(route.end_m)) > _FURTHEST_M:
        raise RosseckError(f"{route.name}: the board takes positions up to {_FURTHEST_M} m. Count from a nearer zero.")
    line = Line.met_by(train, route, heading)
    top_ms = top_speed_ms(train, line)
    plans = [plan_timetable(train, trip, rail, warnings) for trip in day.trips]
    coasts = _coasts(plans[0]) if plans else []
    if time_s is not None:
        coasts = _coasts(_plan_in_time(day, line, warnings))
    stops = [round(stop.position_m * 1000) for stop in route.halts]
    tables = struct.pack(f"<{len(stops)}i", *stops)
    lists: list[list[int]] = []
    if advises:
        warnings += missing_limits(train, route, heading)
        headings = set(day.headings)
        if len(headings) > 1:
            warnings += _doubt_the_antenna(train, route)
        data, lists = compile_lists(train, route, headings, rail, len(tables), warnings)
        tables += data
    top_kmh, step_mm = train.max_speed_kmh or FASTEST_KMH, height_step_mm(route)
    limits, heights = [], []
    for way in (1, -1):
        along = Line.met_by(train, route, way)
        data, count = compile_limits(along, top_kmh)
        limits.append([len(tables), count])
        tables += data
        data, count = compile_heights(along, step_mm)
        heights.append([len(tables), count, round(1000 * along.start_m)])
        tables += data
    speeds_ms = range(int(table_top_ms(top_ms)) + 3) if train.brake else range(0)
    brakes = [len(tables), len(speeds_ms)]
    for full in [Brakes(train, state) for state in ("wet", "dry") if train.brake]:
        tables += struct.pack(f"<{len(speeds_ms)}f", *map(full.alone_ms2, speeds_ms))
    course = []
    if route.is_mapped:
        points, count, boxes = compile_course(route)
        course = [len(tables), count, len(tables) + len(points)]
        tables += points + boxes
    pacing, summary = None, _summary(train, route)
    trips: list[int] = []
    programme: list[int] = []
    if day.given.sheet.document():
        summary["day_sheet"] = day.given.sheet.as_text()  # in the header, so that every log and the depot have it
    if plans:
        rows, trips, pacing = compile_pacing(plans, day.trips, route, len(tables))
        tables += rows
        summary["timetable"] = hashlib.sha256(rows).hexdigest()[:16]
    elif day.given.programme:
        rows, programme, trips = compile_programme(day.given.programme, route, len(tables))
        tables += rows
        summary["programme"] = hashlib.sha256(rows).hexdigest()[:16]
    elif coasts:
        summary["timetable"] = f"{time_s:g} s, {rail}, {heading:+d}"
    setup = pack_setup(day)
    config = {
        **sensors_config(train),
        **drive_config(train),
        **_brake(train),
        "start_mm": round(heading * line.start_m * 1000),
        "far_end_mm": round(heading * line.end_m * 1000),
        "heading": heading,
        "length_mm": round(1000 * train.length_m),
        "rail": _selected_rail(day),
        "plausible_ms2": _plausible_ms2(train, route),
        "lists": lists,
        "limits": limits,
        "top_kmh": top_kmh,
        "heights": heights,
        "height_step_mm": step_mm,
        "coasts": coasts,
        "pacing": pacing,
        "trips": trips,
        "programme": programme,
        "stops": [0, len(stops)],
        "brakes": brakes,
        "course": course,
        "prepare_s": _PREPARE_S,
        "stop_window_m": STOP_WINDOW_M,
        "top_ms": table_top_ms(top_ms),
        "setup": summary,
    }
    return {
        "config.json": json.dumps(config, separators=(",", ":"), ensure_ascii=False).encode(),
        "tables.bin": tables,
        "setup.run": b"".join(p.encode_parts(p.SETUP, 0, setup)),
    }


def _plan_in_time(day: Day, line: Line, warnings: list[str]) -> Plan:
    """A restriction must reach the board even if it makes the running time impossible."""
    time_s = day.given.time_s
    if time_s is not None and day.given.sheet.document():
        flat_out = make_plan(day.train, line, day.rail, None, [])
        if (shortest_s := flat_out.profile.time_s[-1]) > time_s:
            warnings.append(
                f"Under this sheet the run takes {shortest_s:.0f} s, not {time_s:g}. No coasting is advised."
            )
            return flat_out
    return make_plan(day.train, line, day.rail, time_s, warnings)


def _selected_rail(day: Day) -> int:
    """Dry is left to the driver's switch, since rain may come after the sheet was written."""
    if day.rail == "poor":
        return p.RAIL_POOR
    return p.RAIL_WET if day.given.sheet.rail == "wet" else p.RAIL_SWITCH


def _doubt_the_antenna(train: Train, route: Route) -> list[str]:
    if (
        not (route.is_mapped and train.sensors.has_receiver and train.length_m)
        or train.sensors.antenna_reverse_m is not None
    ):
        return []
    return [
        f"{train.source}: the train turns back, and its antenna is taken to ride at the front both ways. If it stays "
        "on its vehicle while the driver changes ends, give antenna_reverse_m under [sensors]."
    ]


def _coasts(plan: Plan) -> list[list[int]]:
    coasts = plan.coasts
    if len(coasts) > _MOST_COASTS:
        raise RosseckError(
            f"The plan has {len(coasts)} coasting points, and the board holds {_MOST_COASTS}. Split the route."
        )
    lasting = [coast for coast in coasts if coast.to_m - coast.from_m > 1]
    return [[round(1000 * at) for at in coast[:3]] + [round(100 * speed) for speed in coast[3:]] for coast in lasting]


def _summary(train: Train, route: Route) -> dict[str, Any]:
    route_sha = hashlib.sha256(json.dumps(describe_route(route) | {"name": ""}).encode()).hexdigest()[:16]
    return {
        "id": route_sha[:4],  # names the log, so that a restart resumes a position only on the same route
        "train": {"name": train.name[:60], "sha256": train_hash(train)},
        "route": {"name": route.name[:60], "sha256": route_sha},
        # As text, because the board's 32-bit floats would round it.
        "calibration": {key: repr(value) for key, value in calibration(train).items()},
        "sensors": {"axle": train.sensors.axle_channels > 0, "current": train.sensors.measures},
    }


def _brake(train: Train) -> dict[str, Any]:
    brake, resistance = train.brake, train.resistance or Resistance(a=0.0, b=0.0)
    terms = resistance.a, resistance.linear * MS_TO_KMH, resistance.b * MS_TO_KMH**2
    forces: dict[str, Any] = {"resistance_ms2": [term * train.permille_to_ms2 for term in terms]}
    if not brake:
        return forces
    braked_alike = train.model_dump_json(include=_BRAKED_ALIKE, exclude={"brake": _NO_MATTER})
    return forces | {
        "gravity_ms2": 1000 * train.permille_to_ms2,
        "brake_regulated": brake.deceleration_ms2 is not None,
        "reaction_s": brake.reaction_s,
        "margin_m": train.brake_margin_m,
        "late_speed_s": 0 if train.sensors.axle_channels else _LATE_FIX_S,
        "delay_s": train.brake_delay_s(),
        "service_share": brake.service_share,
        "recharge_s": brake.recharge_s if brake.release == "direct" else None,
        "poor_ms2": brake.poor_adhesion * GRAVITY_MS2,
        "brake_id": hashlib.sha256(braked_alike.encode()).hexdigest()[:16],
        "unmeasured": unmeasured(brake.service_share),
    }


def _plausible_ms2(train: Train, route: Route) -> list[float]:
    """The most that the train can gain, lose, and lose at low speed. A wheel that does more is slipping."""
    steepest = float(abs(route.gradient_permille).max())
    pull = 1000 * max(train.traction.effort_kn) / train.weight_kn if train.traction else 0
    losses = [Brakes(train, "dry").deceleration_ms2(speed, steepest) if train.brake else 0 for speed in (7, 0)]
    return [max(1.8, 1.3 * (pull + steepest) * train.permille_to_ms2), *(max(2.2, 1.3 * loss) for loss in losses)]
