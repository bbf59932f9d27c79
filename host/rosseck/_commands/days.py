"""What the commands that take a day sheet or a timetable share."""

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._model.day import Day, Given, work_out
from rosseck._model.day_sheet import NO_SHEET, DaySheet
from rosseck._model.route import Route
from rosseck._model.timetable import Timetable
from rosseck._model.train import Train

from .checks import Source


def day_of(
    inputs: Inputs,
    train: Train,
    route: Route | None,
    reverse: bool,
    rail: str,
    day_sheet: Source | None,
    time: float | None = None,
    timetable: Source | None = None,
    programme: Source | None = None,
) -> Day:
    """From the options of the same names."""
    times = timetable_of(inputs, timetable, route, time)
    sheet = sheet_of(inputs, day_sheet, None if rail == "wet" else rail)
    if programme and (timetable or time is not None):
        raise RosseckError("--programme says where to coast, so it does not go with --time or --timetable.")
    if programme and not (route and train.brake):
        raise RosseckError("--programme needs --route, and [brake] in the train file.")
    coasts = inputs.programme(programme) if programme else None
    if coasts and reverse and coasts.headings[0] > 0:
        raise RosseckError(f"{programme}: begins at the route's start. Leave out --reverse, or plan it with that.")
    inputs.check_columns()
    return work_out(Given(train, route, -1 if reverse else 1, rail, time, times, sheet, coasts), inputs.warnings)


def timetable_of(inputs: Inputs, timetable: Source | None, route: Route | None, time: float | None) -> Timetable | None:
    if not timetable:
        return None
    if time is not None:
        raise RosseckError("Give --time or --timetable, not both.")
    if not route:
        raise RosseckError("--timetable needs --route.")
    return inputs.timetable(timetable, route)


def sheet_of(inputs: Inputs, day_sheet: Source | None, rail: str | None) -> DaySheet:
    """`rail` is that of --rail, where it is not the default."""
    sheet = inputs.day_sheet(day_sheet) if day_sheet else NO_SHEET
    if rail and sheet.rail not in (None, rail):
        inputs.warnings.append(f"{day_sheet}: says that the rail is {sheet.rail}, but --rail {rail} is used.")
        return sheet.model_copy(update={"rail": rail})
    return sheet
