"""The fit with an anemometer on board."""

import numpy as np
import pytest

import rosseck
from support import holds, seconds_of, width
from support.field import without
from support.modern import modern_case


@pytest.fixture(scope="module")
def case():
    return modern_case("crosswind", 0)


@pytest.fixture(scope="module")
def result(case, tmp_path_factory):
    return rosseck.fit(**case.write(tmp_path_factory.mktemp("wind")))


def leaves_out(result, words):
    return any(words in sentence for sentence in result["not_covered"])


def test_the_result_is_for_still_air(case, result):
    assert case.is_covered(result)
    assert case.error_of(result) < 0.03
    for key in ("drag_per_yaw_deg", "air_speed_gain"):
        assert holds(result["calibration"][key], case.hidden[key]), key
    assert not leaves_out(result, "wind")


def test_the_gain_is_measured_and_the_angle_may_run_to_360(case, result, tmp_path):
    logs = [log | {"air_speed_kmh": 1.08 * log["air_speed_kmh"], "yaw_deg": log["yaw_deg"] % 360} for log in case.logs]
    again = rosseck.fit(**case.write(tmp_path, logs), wind=True)
    assert holds(again["calibration"]["air_speed_gain"], 1.08 * case.hidden["air_speed_gain"])
    assert again["curve"]["value"] == pytest.approx(result["curve"]["value"], rel=0.005)


def test_one_pass_cannot_tell_the_gain_from_the_wind_so_the_band_allows_for_it(case, result, tmp_path):
    alone = rosseck.fit(**case.write(tmp_path, case.logs[4:5]), fix={"a": case.truth.a, "linear": case.truth.linear})
    assert width(alone["calibration"]["air_speed_gain"]) > 5 * width(result["calibration"]["air_speed_gain"])
    assert holds(alone["b"], case.truth.b)


@pytest.mark.parametrize(("lacking", "words"), [(["yaw_deg"], "yaw_deg"), (["yaw_deg", "air_speed_kmh"], "anemometer")])
def test_a_cross_wind_that_was_not_measured_is_named(lacking, words, case, tmp_path):
    result = rosseck.fit(**case.write(tmp_path, [without(log, *lacking) for log in case.logs[:8]]), wind=True)
    assert leaves_out(result, words)
    assert result["calibration"]["drag_per_yaw_deg"] is None


def test_an_anemometer_that_drops_out_loses_only_that_time(case, tmp_path):
    first = case.logs[0]
    silent = (first["time_s"] >= 50) & (first["time_s"] < 90)
    logs = [first | {"air_speed_kmh": np.where(silent, np.nan, first["air_speed_kmh"])}, *case.logs[1:]]
    result = rosseck.fit(**case.write(tmp_path, logs))
    assert seconds_of(result, "air speed unknown") == 40
    assert case.is_covered(result)


def test_an_air_speed_in_another_unit_is_refused(case, tmp_path):
    with pytest.raises(rosseck.RosseckError, match="air_speed_kmh is 0.2.* times the train's speed"):
        rosseck.fit(**case.write(tmp_path, [log | {"air_speed_kmh": log["air_speed_kmh"] / 3.6} for log in case.logs]))
