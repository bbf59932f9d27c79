"""Makes runs of timed fixes."""

from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._model.timetable import DAY_S
from rosseck._model.units import Floats


def ride(path: Path, fixes: Floats, warnings: list[str]) -> list[Run]:
    """`fixes` has rows of time, latitude, longitude and altitude. The time is Unix time, or that of the day."""
    from rosseck._runs.fixes import speed_from_fixes  # only now, since it loads SciPy

    timed = np.isfinite(fixes[:, 0]) & (np.abs(fixes[:, 1:3]) <= (90, 180)).all(axis=1) & fixes[:, 1:3].any(axis=1)
    if not timed.all():
        warnings.append(f"{path}: {(~timed).sum()} points without a time or a place were left out.")
    fixes = fixes[timed][np.unique(fixes[timed, 0], return_index=True)[1]]
    if len(fixes) < 2:
        raise RosseckError(f"{path}: has fewer than two points with a time and a place, so it is no log of a ride.")
    time_s, latitude, longitude, altitude_m = fixes.T
    speed_ms = speed_from_fixes(time_s, latitude, longitude)
    altitudes = altitude_m if np.isfinite(altitude_m).any() else None
    midnight_s = time_s[0] // DAY_S * DAY_S
    run = Run(
        path.name,
        time_s - midnight_s,
        speed_ms,
        latitude=latitude,
        longitude=longitude,
        altitude_m=altitudes,
        by_wheel=False,
        clock_s=0.0,
        date=str(np.datetime64(int(midnight_s), "s"))[:10],
    )
    return [run]
