import pytest

from planning.engine.simulation.noise import is_within_noise, noise


def test_noise_is_two_standard_errors_over_days_or_seeds_whichever_is_larger():
    assert noise([[10]]) is None
    assert noise([[10], [14]]) == 8
    assert noise([[10, 13, 16]]) == 6
    assert noise([[10, 10], [14, 14]]) == 8
    assert noise([[10, 20], [14, 24]]) == pytest.approx(2 * 20 / 2**0.5, abs=0.01)


def test_a_busy_day_that_lifts_both_sides_is_no_noise():
    assert not is_within_noise([[105], [905]], [[100], [900]])
    assert is_within_noise([[110], [895]], [[100], [900]])
    assert not is_within_noise([[100]], [[100]])
