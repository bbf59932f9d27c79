import pytest

import rosseck
from support import route_of
from support.trials import WITHOUT_A_RECEIVER, faulty_trial, on_the_bench

pytestmark = pytest.mark.usefixtures("micropython")
LINE = route_of((0, 0, 70), (900, -6, 40), (1300, 4, 70), (2000, 0, 70), (2800, 0, 70), stops=[2000])
WITHDRAWS = ("dead-axle", "dead-channel", "restart")


@pytest.mark.parametrize("name", WITHOUT_A_RECEIVER)
def test_no_fault_leaves_a_wrong_green_for_two_seconds(name):
    result = on_the_bench(LINE, true={"sensors": {"wheel_diameter_m": 1.265}}, fault=f"{name}@50")
    assert result["longest_wrong_green_s"] <= 2
    assert result["lost"] == 0
    assert len(result["stop_errors_m"]) == 2
    assert (result["available_percent"] < 90) == (name in WITHDRAWS)
    assert (result["overspeed_kmh"] > 10) == (name == "driver-ignores")


@pytest.mark.parametrize("seed", range(3))
def test_without_faults_there_is_no_alarm_and_no_stop_is_overrun(seed):
    result = faulty_trial(seed, [])
    assert result["alarm_s"] == result["wrong_green_s"] == 0
    assert result["available_percent"] >= 99.5
    assert max(result["stop_errors_m"]) <= 0.5


@pytest.mark.parametrize(
    ("true", "cause"),
    [
        ({"sensors": {"wheel_diameter_m": 1.31}}, "position misread"),
        ({"brake": {"block_force_ratio": 0.15}}, "brake point passed"),
    ],
)
def test_the_bench_judges_from_the_true_train(true, cause):
    result = on_the_bench(route_of((0, 0, 70), (2500, 0, 70)), true=true, seconds=200)
    assert result["wrong_green_causes_s"][cause] > 2
    assert result["wrong_green_s"] >= result["longest_wrong_green_s"] > 2


def test_an_unknown_fault_is_refused_with_the_names():
    with pytest.raises(rosseck.RosseckError, match="dead-axle, dead-channel"):
        on_the_bench(LINE, fault=["gremlins@3"])
