"""The examples that are whole journeys."""

import rosseck
from support import EXAMPLES, holds


def test_the_hamburg_ring_is_driven_to_its_timetable_and_fitted(tmp_path, figure):
    files = {"train": EXAMPLES / "hamburg.toml", "route": EXAMPLES / "hamburg.csv"}
    driven = rosseck.bench(**files, timetable=EXAMPLES / "hamburg-times.csv", gusts=0.12, out=tmp_path / "x.run")
    stops_m, arrivals_s = driven["stop_errors_m"], driven["arrival_errors_s"]
    figure(
        f"Hamburg: stops {min(stops_m):.1f} to {max(stops_m):.1f} m, "
        f"arrivals {min(arrivals_s):.0f} to {max(arrivals_s):.0f} s"
    )
    assert len(stops_m) == 23
    assert min(stops_m) >= -2
    assert max(stops_m) <= 0.5
    assert min(arrivals_s) >= -10
    assert max(arrivals_s) <= 3
    assert not driven["wrong_green_s"]
    fitted = rosseck.fit(tmp_path / "x.run", **files)
    curve = fitted["curve"]
    at_40 = min(range(len(curve["speed_kmh"])), key=lambda row: abs(curve["speed_kmh"][row] - 40))
    band = {key: curve[key][at_40] for key in ("low", "high")}
    assert holds(band, 2.8 + 0.0006 * curve["speed_kmh"][at_40] ** 2)
    assert band["high"] < 1.1 * band["low"]
