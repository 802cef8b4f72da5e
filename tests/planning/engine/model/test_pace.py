import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from planning.engine.model.pace import Pace


def test_a_drive_into_the_rush_hour_slows_down_on_the_way():
    pace = Pace(np.array([1, 2, 0.5]))

    assert pace.arrival(0, 600) == 600
    assert pace.arrival(1500, 600) == 1800 + 2 * 300
    assert pace.arrival(9000, 600) == 9300


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(0.3, 4), min_size=1, max_size=6),
    st.integers(-2000, 12_000),
    st.integers(0, 5000),
    st.sampled_from([(), ((3000, 4800),), ((100, 200), (5000, 5001))]),
)
def test_the_latest_departure_is_the_last_that_arrives_in_time(factors, arrival, seconds, breaks):
    pace = Pace(np.array(factors))

    leaving = pace.latest_departure(arrival, seconds, breaks)

    assert pace.arrival(leaving, seconds, breaks) <= arrival
    assert pace.arrival(leaving + 1, seconds, breaks) > arrival
