"""`rosseck study haul`."""

from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.effort import most_effort_kn
from rosseck._model.route import Line
from rosseck._model.units import GRAVITY_MS2, KMH_TO_MS
from rosseck._runs.prepare import Log, prepare
from rosseck._study import haul as petersen
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining


def haul(
    *,
    train: Source,
    gradient: float | None = None,
    speed: float = 0,
    route: Source | None = None,
    run: Source | None = None,
    start_m: float | None = None,
    reverse: bool = False,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
    wagons: int | None = None,
) -> Result:
    """The load that the locomotive can take up `gradient` ‰, or else the route's ruling gradient, at `speed` km/h.

    Returns `trailing_t`, `virtual_height_ratio`, `best_gradient_permille`, `gradient_permille`, `effort_kn`,
    `limited_by` and `warnings`; with a route also `route`, and with a run also `work`.
    """
    check_number("--gradient", gradient, -500, 500)
    check_number("--speed", speed, 0, 500)
    check_number("--start-m", start_m, -1e8, 1e8)
    check_plot(plot, [train, route, run])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded, way = inputs.consist(train, wagons), inputs.route(route) if route else None
        engine = loaded.need(loaded.locomotive, "[locomotive]", "work out what it can haul")
        law = loaded.need(loaded.resistance, "[resistance]", "work out the load; `fit --update-train` writes it")
        runs = inputs.runs(run, loaded) if run else []
        inputs.check_columns()
        tracks = prepare([Log(runs, start_m, reverse)], loaded, way, inputs.warnings) if runs else []
        grip_kn = engine.adhesion * engine.adhesive_mass_t * GRAVITY_MS2
        effort_kn = float(most_effort_kn(loaded, np.array(speed * KMH_TO_MS))) if loaded.traction else grip_kn
        if speed > (loaded.traction.speed_kmh[-1] if loaded.traction else 0):
            inputs.warnings.append(f"{train}: [traction] does not reach {speed:g} km/h, so the load may be too high.")
        pull, resistance = 1000 * effort_kn / (engine.mass_t * GRAVITY_MS2), law.at(speed)
        result: Result = {}
        if way:
            line = Line.met_by(loaded, way, tracks[0].heading if tracks else -1 if reverse else 1)
            result["route"] = _over_route(line, pull, resistance, engine.mass_t)
            gradient = result["route"]["ruling_gradient_permille"] if gradient is None else gradient
        if gradient is None:
            raise RosseckError("Give --gradient, or --route for its ruling gradient.")
        if any(track.traction.source == "none" for track in tracks):
            raise RosseckError(f"{run}: has neither current nor effort, so its work cannot be measured.")
        if tracks:
            works = [(track.work_kwh()[-1], *petersen.predicted_work_kwh(track, loaded, law)) for track in tracks]
            result["work"] = dict(
                zip(("measured_kwh", "predicted_kwh", "steady_kwh"), np.sum(works, 0).tolist(), strict=True)
            )
        result = {
            "trailing_t": engine.mass_t * _load_ratio(pull, gradient, resistance),
            "virtual_height_ratio": petersen.virtual_height_ratio(pull, gradient, resistance) if gradient > 0 else None,
            "best_gradient_permille": petersen.best_gradient(pull, resistance),
            "gradient_permille": gradient,
            "effort_kn": effort_kn,
            "limited_by": "effort curve" if effort_kn < grip_kn else "adhesion",
        } | result
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.study_plots import haul_plot

        save(haul_plot(pull, resistance, engine.mass_t, gradient), Path(plot))
    return warned(result)


def _load_ratio(pull: float, gradient: float, resistance: float) -> float:
    if resistance < 0:
        raise RosseckError("[resistance] is negative at this speed.")
    if gradient + resistance <= 0:
        raise RosseckError(f"On {gradient:g} ‰ the train rolls by itself, so hauling sets no limit to the load.")
    if gradient + resistance >= pull:
        raise RosseckError(
            f"The locomotive cannot climb {gradient:g} ‰ even alone: its limit is {pull - resistance:.1f} ‰."
        )
    return petersen.load_ratio(pull, gradient, resistance)


def _over_route(line: Line, pull: float, resistance: float, locomotive_t: float) -> Result:
    ruling, position_m = petersen.ruling_gradient(line)
    ratio = _load_ratio(pull, ruling, resistance)
    return {
        "ruling_gradient_permille": ruling,
        "position_m": round(position_m, 3) + 0,
        "trailing_t": locomotive_t * ratio,
        "rise_m": float(line.gradient_permille @ np.diff(line.edges_m)) / 1000,
        "virtual_height_m": petersen.lifted_m(line, resistance) * (1 + ratio) / ratio,
    }


def options(parser: Parser) -> None:
    parser.train()
    parser.wagons()
    parser.number("--gradient", "PERMILLE", "the gradient (default: the route's ruling one)")
    parser.number("--speed", "KMH", "the speed to hold on it (default: 0)")
    parser.route(required=False, help="also find this route's ruling gradient and virtual height")
    parser.file("--run", "RUN", "also compare this run's work with the predicted work")
    parser.placing()
    parser.plot()


def words(result: Result) -> str:
    ratio = result["virtual_height_ratio"]
    route = (
        "The route rises {rise_m:.1f} m, with a virtual height of {virtual_height_m:.1f} m. Its ruling gradient is "
        "{ruling_gradient_permille:.1f} ‰ at {position_m:.0f} m, which allows {trailing_t:.1f} t"
    )
    work = "Work at the rim: {measured_kwh:.2f} kWh measured, {predicted_kwh:.2f} predicted, "
    work += "{steady_kwh:.2f} without changes of speed"
    return lines(
        "{trailing_t:.1f} t up {gradient_permille:.1f} ‰ with {effort_kn:.1f} kN, limited by {limited_by}".format_map(
            result
        ),
        ratio and f"Raising the load by 1 m takes {ratio:.3f} times the work of lifting it",
        "That work is least on a gradient of {best_gradient_permille:.1f} ‰".format_map(result),
        result.get("route") and route.format_map(result["route"]),
        result.get("work") and work.format_map(result["work"]),
    )
