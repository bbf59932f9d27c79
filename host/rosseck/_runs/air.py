"""The air that a run was made in."""

from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._model.units import Floats

from .signals import bridge, bridge_brief, despike

STANDARD_KGM3 = 1.225
TEMPERATURES_C, PRESSURES_HPA = (-70.0, 70.0), (450.0, 1100.0)  # all that a railway meets
_STANDARD_C, _STANDARD_HPA = 15.0, 1013.25
_GAS_CONSTANT = 287.05  # of dry air, in J/(kg·K)


class Airflow(NamedTuple):
    """Past the train, by an anemometer on board. NaN where it gave nothing."""

    speed_kmh: Floats
    yaw_deg: Floats  # from -180 to 180; 0 where no angle was logged


def airflow_of(run: Run) -> Airflow | None:
    if run.air_speed_kmh is None:
        return None
    speed_kmh = despike(run.time_s, np.abs(run.air_speed_kmh), 10.0)[0]
    yaw_deg = np.zeros(len(speed_kmh)) if run.yaw_deg is None else (run.yaw_deg + 180) % 360 - 180
    return Airflow(*(bridge_brief(run.time_s, values) for values in (speed_kmh, yaw_deg)))


def density_kgm3(run: Run) -> Floats | None:
    """p / (287.05·T), so 1.204 at 20 °C and 1013.25 hPa. What was not logged is standard; None if neither was."""
    if run.air_temperature_c is None and run.air_pressure_hpa is None:
        return None
    celsius = _filled(run, "air_temperature_c", _STANDARD_C, TEMPERATURES_C)
    hpa = _filled(run, "air_pressure_hpa", _STANDARD_HPA, PRESSURES_HPA)
    return 100 * hpa / (_GAS_CONSTANT * (celsius + 273.15))


def _filled(run: Run, name: str, standard: float, limits: tuple[float, float]) -> Floats:
    """The weather may be noted once, or now and then, and a sensor may drop out."""
    values = getattr(run, name)
    if values is None or np.isnan(values).all():
        return np.full(len(run.time_s), standard)
    usual = float(np.nanmedian(values))
    if not limits[0] <= usual <= limits[1]:
        raise RosseckError(f"{run.name}: {name} is {usual:g}, which no air has. Check its unit.")
    return bridge(run.time_s, values, ~((values >= limits[0]) & (values <= limits[1])))
