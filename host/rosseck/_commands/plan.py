"""`rosseck plan`."""

from collections.abc import Mapping
from pathlib import Path

from rosseck._files.inputs import Inputs
from rosseck._files.output import check_csv, check_plot, write_rows
from rosseck._model.route import Line
from rosseck._plan.plan import make_plan
from rosseck._plan.summary import summarise

from .options import Result, Source, check_number, explaining


def plan(
    *,
    train: Source,
    route: Source,
    rail: str = "wet",
    reverse: bool = False,
    time: float | None = None,
    out: Source | None = None,
    plot: Source | None = None,
    columns: Mapping[str, str] | None = None,
) -> Result:
    """Plans the shortest running time, without dwell or the driver's reaction; or coasts so as to take `time` seconds.

    Returns `time_s`, `energy_kwh`, `brake_points`, `stops`, `sections`, `profile` and `warnings`;
    with `time`, also `coast_points`, `shortest` and `steady`.
    """
    check_number("--time", time, 0, 1e7)
    check_csv(out, [train, route])
    check_plot(plot, [train, route])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded = inputs.train(train)
        line = Line(inputs.route(route), loaded.length_m, -1 if reverse else 1)
        planned = make_plan(loaded, line, rail, time, inputs.warnings)
        result = warned(summarise(planned, time is not None))
    if out:
        profile, names = result["profile"], dict(line.route.halts)
        stops = [names.get(position, "") for position in profile["position_m"]]
        write_rows(Path(out), [*profile, "stop"], zip(*profile.values(), stops, strict=True))
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.plan_plots import plan_plot

        save(plan_plot(planned), Path(plot))
    return result
