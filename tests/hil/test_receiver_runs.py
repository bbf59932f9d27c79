import pytest

from support.trials import receiver_trial


@pytest.mark.parametrize("seed", [1000, 1001])
def test_with_a_receiver_nobody_need_touch_the_button(seed, micropython):
    result = receiver_trial(seed)
    assert (result["errors_m"] <= 5).mean() >= 0.95
    assert result["held"]
    assert 0 < result["back_s"] <= 30
    assert all(-12 <= error_m <= 0.5 for error_m in result["stop_errors_m"])
    assert result["wrong_green_s"] == 0
