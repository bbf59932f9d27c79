"""A train's running resistance in the forms that ALTRIOS and Open Rails take."""

from decimal import Decimal
from math import isfinite

from rosseck._errors import RosseckError

_ALTRIOS_GRAVITY_MS2 = 9.80154849
_ALTRIOS_AIR_KGM3 = 1.225
_OPEN_RAILS_ZERO = 1e-6  # at an exact zero, Open Rails sets all three coefficients aside


def forms_for_other_tools(a_n: float, b_n_per_ms: float, c_n_per_ms2: float, mass_t: float) -> list[tuple[str, str]]:
    """Rows of a label and the text to paste, for R = A + B·v + C·v² of the whole train, in N with v in m/s."""
    if not (isfinite(mass_t) and mass_t > 0):
        raise RosseckError(f"mass_t is {mass_t:g}, but must be above 0.")
    if not all(map(isfinite, (a_n, b_n_per_ms, c_n_per_ms2))):
        raise RosseckError(f"The resistance has A = {a_n:g}, B = {b_n_per_ms:g}, C = {c_n_per_ms2:g}: not all finite.")
    return [
        (
            "ALTRIOS, in each rail vehicle's YAML file; divide cd_area_square_meters by the number of cars",
            _altrios(a_n, b_n_per_ms, c_n_per_ms2, mass_t),
        ),
        (
            "Open Rails, in Wagon ( ), in N, N·s/m and N·s²/m²; share each value among the train's vehicles",
            _open_rails(a_n, b_n_per_ms, c_n_per_ms2),
        ),
    ]


def _altrios(a_n: float, b_n_per_ms: float, c_n_per_ms2: float, mass_t: float) -> str:
    """It multiplies the two ratios by the whole train's weight, and the area by ρ·v² with no factor of ½."""
    weight_n = 1000 * mass_t * _ALTRIOS_GRAVITY_MS2
    values = {
        "bearing_res_per_axle_newtons": 0.0,  # a run cannot tell the bearings from the rolling
        "rolling_ratio": a_n / weight_n,
        "davis_b_seconds_per_meter": b_n_per_ms / weight_n,
        "cd_area_square_meters": c_n_per_ms2 / _ALTRIOS_AIR_KGM3,
    }
    return "\n".join(f"{name}: {_decimal(value)}" for name, value in values.items())


def _open_rails(a_n: float, b_n_per_ms: float, c_n_per_ms2: float) -> str:
    """A number with no unit is read as SI, whereas the spelling of C's unit differs between versions."""
    values = {"ORTSDavis_A": a_n, "ORTSDavis_B": b_n_per_ms, "ORTSDavis_C": c_n_per_ms2}
    return "\n".join(f"{name} ( {_decimal(value or _OPEN_RAILS_ZERO)} )" for name, value in values.items())


def _decimal(value: float) -> str:
    """Five digits and no exponent, since some YAML readers take 1e-05 for text."""
    return format(Decimal(f"{value + 0.0:.5g}"), "f")
