"""The columns of a route's table, by all their names."""

from itertools import product

from rosseck._files.saved.columns import DEGREES, LENGTH, SLOPE, SLOPE_RATIO, SPEED, Column

_PLACE = ("position", "distance", "chainage", "pos")
_POST = (*_PLACE, "mileage", "kilometrage", "stationing", "location", "section")
_GRADIENT = ("gradient", "grade", "slope")
_LIMIT = ("speedlimit", "limit", "vmax", "maxspeed", "speed")
_HEIGHT = ("height", "elevation", "altitude", "level")
_DEGREE_OF_CURVE = ("degreeofcurve", "degreeofcurvature", "degreesofcurve", "degreesofcurvature")
_ANGLE = {"deg": 1, "degree": 1, "degrees": 1}
_FROM, _TO = ("from", "start", "begin", "von"), ("to", "end", "until", "bis")
_BACK = ("reverse", "reversed", "rev", "back", "backward", "backwards", "return", "opposite")


def _paired(names: tuple[str, ...], words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(both for name, word in product(names, words) for both in (name + word, word + name))


GRADIENTS = ("gradient_permille", "gradient_as_met_permille", "gradient_by_chainage_permille")
COLUMNS = (
    Column(
        "position_m",
        _PLACE,
        LENGTH,
        required=True,
        unless=("length_m",),
        else_named=(*_FROM, *_paired(_POST, _FROM), "mileage", "kilometrage", "stationing"),
        no_errors=True,
        as_text=True,
    ),
    Column(GRADIENTS[0], _GRADIENT, SLOPE | SLOPE_RATIO, True, unless=("height_m", *GRADIENTS[1:]), no_errors=True),
    Column(GRADIENTS[1], ("gradientasmet",), SLOPE | SLOPE_RATIO, no_errors=True),
    Column(GRADIENTS[2], ("gradientbychainage",), SLOPE | SLOPE_RATIO, no_errors=True),
    Column("speed_limit_kmh", _LIMIT, SPEED, else_named=_paired(_LIMIT, ("forward", "fwd", "ahead")), no_errors=True),
    Column("speed_limit_reverse_kmh", _paired(_LIMIT, _BACK), SPEED, no_errors=True),
    Column("curve_radius_m", ("curveradius", "radius"), LENGTH, unit_needed=False),
    Column("curve_deg", ("curve", "curvature"), _ANGLE, only_with_unit=True),
    Column("curve_deg", _DEGREE_OF_CURVE, _ANGLE, unit_needed=False),
    Column("stop", ("stop", "stopname", "station")),
    Column("tunnel", ("tunnel", "intunnel")),
    Column("latitude", ("latitude", "lat"), DEGREES, unit_needed=False),
    Column("longitude", ("longitude", "lon", "long", "lng"), DEGREES, unit_needed=False),
    Column("height_m", _HEIGHT, LENGTH, unit_needed=False, else_named=_paired(_HEIGHT, _FROM)),
    Column("to_m", (), LENGTH, else_named=(*_TO, *_paired(_POST, _TO)), no_errors=True, as_text=True),
    Column("length_m", ("length", "sectionlength"), LENGTH, no_errors=True, as_text=True),
    Column("height_to_m", _paired(_HEIGHT, _TO), LENGTH, unit_needed=False, as_text=True),
)
