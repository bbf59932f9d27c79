"""The air's drag: b · density · u² · (1 + k·|yaw|).

The air's speed u is an anemometer's, or else the train's speed plus the day's wind. No wind blows in a tunnel.
"""

from collections.abc import Iterator

import numpy as np

from rosseck._fit.unknowns import Unknown, Values
from rosseck._model.units import Floats

from .force import Force, Push, term

TUNNEL, PER_YAW, AIR_GAIN = "tunnel factor", "drag per degree of yaw", "anemometer's gain"
_WIND_KMH, _TUNNEL_FACTOR = 20.0, 3.0  # standard deviations that only rule out the absurd
_PER_YAW, _PER_YAW_SIGMA = 0.015, 0.015  # at 20°, from no more drag to nearly twice as much


def wind_on(day: int) -> str:
    return f"wind on day {day}"


class Air(Force):
    def unknowns(self) -> Iterator[Unknown]:
        windows, (train, law, _, fits_tunnel, anemometer) = self.windows, self.given
        stated_tunnel = train.resistance.tunnel_factor if train.resistance else 1.0
        yield term(law, "b")
        yield Unknown(TUNNEL, stated_tunnel, _TUNNEL_FACTOR if fits_tunnel else 0.0, bounds=(-50, 50))
        yield Unknown(PER_YAW, _PER_YAW, _PER_YAW_SIGMA if windows.yaw_deg.any() else 0.0)
        yield Unknown(AIR_GAIN, *(anemometer.gain, anemometer.gain_sigma) if anemometer else (1.0, 0.0))
        for day in np.unique(windows.day).tolist():
            if anemometer and windows.air_is_measured[windows.day == day].all():
                yield Unknown(wind_on(day), anemometer.winds_kmh[day])
            else:
                sigma = _WIND_KMH if "wind_kmh" in law.free else 0.0
                yield Unknown(wind_on(day), law.fixed.get("wind_kmh", 0.0), sigma)

    def push(self, values: Values) -> Push:
        windows, measured = self.windows, self.windows.air_is_measured
        days = {wind_on(day): windows.day == day for day in np.unique(windows.day).tolist()}
        air_kmh = windows.speed_kmh + windows.heading * sum(values[name] * rows for name, rows in days.items())
        by_wind = air_kmh * np.abs(air_kmh) + np.sign(air_kmh) * (windows.square_kmh2 - windows.speed_kmh**2)
        head_on = np.nan_to_num(windows.air_square_kmh2) / values[AIR_GAIN] ** 2
        by_anemometer = head_on * (1 + values[PER_YAW] * windows.yaw_deg)
        outside, inside = windows.air * (1 - windows.tunnel_share), windows.air * windows.tunnel_share
        square = outside * np.where(measured, by_anemometer, by_wind) + inside * values[TUNNEL] * windows.square_kmh2
        b = values["b"]
        by_more_wind = -2 * b * outside * np.abs(air_kmh) * windows.heading * ~measured
        slopes: dict[str, Floats] = {
            "b": -square,
            TUNNEL: -b * inside * windows.square_kmh2,
            PER_YAW: -b * outside * head_on * windows.yaw_deg,
            AIR_GAIN: 2 * b * outside * by_anemometer / values[AIR_GAIN],
        }
        return Push(-b * square, slopes | {name: by_more_wind * rows for name, rows in days.items()})
