"""What the intervals of these particular runs leave out."""

from collections.abc import Iterator

import numpy as np

from .checks import measured_range_kmh
from .disturbances import LOAD
from .fit import Fit
from .forces.line import SLOPE

_OFTEN = 0.02  # of a run
_STATED = {
    "mass_percent": "the mass",
    "torque_percent": "the effort's scale",
    "torque_shape_percent": "the torque curve's shape",
    "rotating_mass_factor": "the rotating mass factor",
    "height_m": "the line's heights",
    "position_m": "the chainage",
    "curve_percent": "the curve resistance",
}


def not_covered(fit: Fit) -> list[str]:
    return [*_of_the_air(fit), *_of_the_line(fit), *_of_the_signals(fit), *_of_the_groups(fit), *_of_the_model(fit)]


def _of_the_air(fit: Fit) -> Iterator[str]:
    windows = fit.windows
    unmeasured = ~windows.air_is_measured & (windows.tunnel_share < 1)
    if unmeasured.any():
        if len(np.unique(windows.heading[unmeasured])) == 1 and not fit.law.wind:
            percent = _by_headwind(fit, 10.0)
            yield f"A steady head or tail wind, since the runs go one way. 10 km/h would move w by {percent:.0f} %."
        elif not fit.law.wind:
            yield "A steady head or tail wind, which running both ways only partly cancels. --wind fits it."
        yield "A cross wind, which raises the drag in both directions. Only an anemometer on board shows it."
    elif windows.air_is_measured.any() and not windows.yaw_deg.any():
        yield "A cross wind, since the anemometer's yaw_deg was not logged."
    if any(leg.air_density_kgm3 is None for leg in fit.used_legs):
        yield "The air's density, which was not logged. The weather alone moves b by up to 10 %."


def _by_headwind(fit: Fit, wind_kmh: float) -> float:
    """In per cent of w, at the runs' mean speed."""
    speed_kmh = np.array([fit.windows.speed_kmh.mean()])
    more = fit.term("b")[0] * ((speed_kmh[0] + wind_kmh) ** 2 - speed_kmh[0] ** 2)
    return 100 * abs(float(more)) / max(abs(float(fit.curve(speed_kmh)[0][0])), 1e-9)


def _of_the_line(fit: Fit) -> Iterator[str]:
    if fit.route:
        if np.isinf(fit.route.curve_radius_m).all():
            yield "Curves, since the route lists none. The resistance of any that the line has is part of a."
        return
    if fit.windows.has_gradients.any():
        yield "A steady error of the logged gradient. It goes into a, where 1 ‰ is 1 N/kN."
    if not fit.windows.has_gradients.all() and not fit.unknowns[SLOPE].sigma:
        yield "The line's slope, since there is no route. It goes into a, where 1 ‰ is 1 N/kN."
    yield "Curves and tunnels, since there is no route. The resistance of any that the line has is part of w."


def _of_the_signals(fit: Fit) -> Iterator[str]:
    legs = fit.used_legs
    if any(leg.speed_is_unchecked for leg in legs):
        yield "A wrong wheel diameter, since nothing checked the speed's scale."
    if not all(leg.has_brake for leg in legs):
        yield "Light braking, since no brake signal was logged. It would make w too high."
    elif any(leg.seconds_left_out("unexplained drag") > _OFTEN * (leg.end_s - leg.start_s) for leg in legs):
        yield "Light braking that no column shows, since stronger such braking was found. It would make w too high."
    if any(leg.effort_from == "none" and not leg.has_notch for leg in legs):
        yield "Light power during what was taken for coasting, since no effort was logged. It would make w too low."
    if fit.coasting is None:
        yield "Errors of the effort other than those that were calibrated, since there is too little coasting to check."
    if exact := [what for key, what in _STATED.items() if not getattr(fit.train.uncertainty, key)]:
        yield f"Errors in what [uncertainty] states as exact: {', '.join(exact)}."


def _of_the_groups(fit: Fit) -> Iterator[str]:
    days_of: dict[tuple[str, int | None], set[int]] = {}
    for leg in fit.used_legs:
        days_of.setdefault((leg.group, leg.wagons), set()).add(leg.day)
    if not set.intersection(*days_of.values()):
        what = "groups" if len(fit.groups) > 1 else "consists"
        yield (
            f"What else changed between the {what}' days, such as a cross wind or the bearings' temperature. "
            "It counts as their difference."
        )


def _of_the_model(fit: Fit) -> Iterator[str]:
    if fit.law.fixed:
        yield f"An error in what --fix holds: {', '.join(fit.law.fixed)}."
    if len({leg.day for leg in fit.used_legs}) == 1:
        yield "How the train differs on other days, such as with colder bearings. The result is for these runs."
    if LOAD in fit.solver.shape:
        yield "A mean load other than the file's. b is for the runs' mean weight, and falls by 1 % for each 1 % more."
    if not fit.law.davis:
        yield f"A linear term, which --model davis fits. {fit.third_term.if_fitted}".strip()
    low, high = measured_range_kmh(fit.windows)
    yield f"Speeds below {low:.0f} km/h and above {high:.0f} km/h, which were not measured."
