"""The air's drag: b · density · u² · (1 + k·|yaw|).

The air's speed u is an anemometer's, or else the train's speed plus the day's wind. No wind blows in a tunnel.
"""

from collections.abc import Iterator

import numpy as np

from rosseck._fit.unknowns import Unknown, Values
from rosseck._model.units import Floats

from .force import Force, Push, term

TUNNEL, PER_YAW, AIR_GAIN, WIND = "tunnel factor", "drag per degree of yaw", "anemometer's gain", "wind"
_TUNNEL_FACTOR = 3.0  # a standard deviation that only rules out the absurd
_PER_YAW, _PER_YAW_SIGMA = 0.015, 0.015  # at 20°, from no more drag to nearly twice as much


def wind_on(day: int) -> str:
    return f"wind on day {day}"


class Air(Force):
    def unknowns(self) -> Iterator[Unknown]:
        windows, train, anemometer = self.windows, self.given.train, self.given.anemometer
        stated_tunnel = train.resistance.tunnel_factor if train.resistance else 1.0
        yield term(self.given.law, "b")
        yield Unknown(TUNNEL, stated_tunnel, _TUNNEL_FACTOR if self.given.fits_tunnel else 0.0, bounds=(-50, 50))
        yield Unknown(PER_YAW, _PER_YAW, _PER_YAW_SIGMA if windows.yaw_deg.any() else 0.0)
        yield Unknown(AIR_GAIN, *(anemometer.gain, anemometer.gain_sigma) if anemometer else (1.0, 0.0))
        yield Unknown(WIND)

    def push(self, values: Values) -> Push:
        windows, measured = self.windows, self.windows.air_is_measured
        air_kmh = windows.speed_kmh + windows.heading * values[WIND]
        by_wind = air_kmh * np.abs(air_kmh) + np.sign(air_kmh) * (windows.square_kmh2 - windows.speed_kmh**2)
        head_on = np.nan_to_num(windows.air_square_kmh2) / values[AIR_GAIN] ** 2
        by_anemometer = head_on * (1 + values[PER_YAW] * windows.yaw_deg)
        air = windows.air * windows.lightness  # b is for the file's weight, and the force does not grow with the load
        outside, inside = air * (1 - windows.tunnel_share), air * windows.tunnel_share
        square = outside * np.where(measured, by_anemometer, by_wind) + inside * values[TUNNEL] * windows.square_kmh2
        b = values["b"]
        slopes: dict[str, Floats] = {
            "b": -square,
            TUNNEL: -b * inside * windows.square_kmh2,
            PER_YAW: -b * outside * head_on * windows.yaw_deg,
            AIR_GAIN: 2 * b * outside * by_anemometer / values[AIR_GAIN],
            WIND: -2 * b * outside * np.abs(air_kmh) * windows.heading * ~measured,
        }
        return Push(-b * square, slopes)
