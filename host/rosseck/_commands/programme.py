"""`rosseck programme`."""

from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.formats.programme_table import row_of, write_programme
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_csv, check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.day import Day
from rosseck._model.train import Train
from rosseck._programme.design import LONGEST_MINUTES, Design, Designer, with_usual_resistance
from rosseck._programme.promise import expected_curve, half_width_percent, is_surveyed
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining
from .days import day_of

_WORTH_SAYING = 0.9  # of the half-width
_REMEDIES = {
    "mass_percent": "Weighing the train",
    "rotating_mass_factor": "Knowing the rotating mass factor",
    "height_m": "A levelled profile of the line",
    "curve_percent": "Straight track",
}


def programme(
    *,
    train: Source,
    route: Source,
    minutes: float | None = None,
    within: float | None = None,
    gusts: float = 0.12,
    rail: str = "wet",
    reverse: bool = False,
    day_sheet: Source | None = None,
    out: Source | None = None,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
) -> Result:
    """Plans where to coast: for the narrowest band in `minutes` of track time, or the shortest time to ±`within` %.

    `gusts` is their standard deviation in N/kN. Returns `coasts`, `passes`, `minutes`, the `curve` that `fit` is
    expected to give, its `half_width_percent`, whether the wish is `met`, and `warnings`.
    """
    if (minutes is None) == (within is None):
        raise RosseckError(
            "Give either --minutes, for the track time that you have, or --within, for the band you want."
        )
    check_number("--minutes", minutes, 1, LONGEST_MINUTES)
    check_number("--within", within, 0.01, 100)
    check_number("--gusts", gusts, 0, 10)
    check_csv(out, [train, route, day_sheet])
    check_plot(plot, [train, route, day_sheet])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        day = day_of(
            inputs,
            _with_resistance(inputs.train(train), inputs.warnings),
            inputs.route(route),
            reverse,
            rail,
            day_sheet,
        )
        assert day.route
        if is_surveyed(day.train, day.route):
            inputs.warnings.append(
                f"{day.route.name}: its heights are taken to come from `survey`. "
                "To reach this precision, fit with no --route."
            )
        designer = Designer(day.train, day.route, day.heading, day.rail, gusts)
        design = designer.in_time(minutes) if minutes else designer.within(within or 0)
        coasts = [coast for one in design.passes for coast in one.coasts]
        if not coasts:
            raise RosseckError(f"{day.route.name}: has no room for a coast. Run through some stops: see --day-sheet.")
        met = design.minutes <= minutes if minutes else design.percent <= (within or 0)
        if len(design.passes) == 1:
            inputs.warnings.append(_one_way(design, designer, met))
        elif not met:
            inputs.warnings.append(_out_of_reach(design, day, gusts))
        result = warned(
            {
                "coasts": [row_of(coast) for coast in coasts],
                "passes": len(design.passes),
                "minutes": design.minutes,
                "curve": design.curve,
                "half_width_percent": design.percent,
                "met": met,
            }
        )
    if out:
        write_programme(Path(out), coasts)
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.programme_plots import programme_plot

        save(programme_plot(design.passes), Path(plot))
    return result


def _with_resistance(train: Train, warnings: list[str]) -> Train:
    if train.resistance:
        return train
    usual = with_usual_resistance(train)
    assert usual.resistance
    warnings.append(
        f"{train.source}: no [resistance], so the plan assumes a = {usual.resistance.a:g} and b = "
        f"{usual.resistance.b:.2g}. A train with half that resistance gets twice the promised error in per cent. "
        "State your own guess for a better plan."
    )
    return usual


def _one_way(design: Design, designer: Designer, met: bool) -> str:
    short = "" if met else f"The time cannot be met: even one pass takes {design.minutes:.0f} minutes. "
    return (
        f"{short}With one pass, a steady wind cannot be told from the resistance, and the band leaves it out. A pass "
        f"each way needs {designer.pair_minutes + 0.5:.0f} minutes; so give more time, or a shorter part of the route."
    )


def _out_of_reach(design: Design, day: Day, gusts: float) -> str:
    """With each step that would narrow the band of these same passes."""
    assert day.route
    outlooks = {"A day with half the gusts": (day.train, gusts / 2)}
    for key, step in _REMEDIES.items():
        exact = day.train.uncertainty.model_copy(update={key: 0.0})
        outlooks[step] = day.train.model_copy(update={"uncertainty": exact}), gusts
    helps = []
    for step, (train, gust) in outlooks.items():
        percent = half_width_percent(expected_curve(train, day.route, design.passes, gust))
        helps += [f"{step} would give ±{percent:.2g} %."] * (percent < _WORTH_SAYING * design.percent)
    cause = f"The band cannot be met: {design.minutes:.0f} minutes give ±{design.percent:.2g} %."
    return " ".join([cause, *helps, "Further days, fitted together, narrow it too."])


def options(parser: Parser) -> None:
    parser.train()
    parser.route()
    parser.number("--minutes", "N", "the track time that you have")
    parser.number("--within", "PERCENT", "the precision that you want: the half-width of w's 95 %% band")
    parser.number("--gusts", "N/KN", "the standard deviation of the expected gusts (default: 0.12, a calm day)")
    parser.rail()
    parser.flag("--reverse", "begin at the route's end")
    parser.day_sheet()
    parser.file("--out", "F.csv", "write the programme, for `deploy --programme`")
    parser.plot()


def words(result: Result) -> str:
    rows = [
        coast
        | {"number": number, "way": "falling" if coast["reverse"] else "rising"}
        | {"from_km": coast["from_m"] / 1000, "until_km": coast["until_m"] / 1000}
        for number, coast in enumerate(result["coasts"], 1)
    ]
    titles = {
        "Coast": ("number", ""),
        "pass": ("pass", ""),
        "direction": ("way", ""),
        "reach, km/h": ("speed_kmh", ".0f"),
    }
    titles |= {"power off at km": ("from_km", ".2f"), "power on at km": ("until_km", ".2f")}
    titles |= {"lowest, km/h": ("to_kmh", ".0f")}
    return lines(
        f"{len(rows)} coasts in {result['passes']} passes take {result['minutes']:.0f} minutes, and should give w "
        f"within ±{result['half_width_percent']:.1f} %.",
        *table(rows, titles),
        " ",
        "Halt at every stop. Use neither power nor brake in a coast, unless a signal or the lamp asks for it.",
    )
