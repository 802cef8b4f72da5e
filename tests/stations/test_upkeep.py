import random

import pytest

from stations.models import StatusReading
from stations.upkeep import UpkeepBacklog


@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_news_the_counts_add_up_to_the_feeds_disabled_bikes(seed):
    dice, needs = random.Random(seed), UpkeepBacklog()
    for _ in range(400):
        a, b, c = (dice.randrange(5) for _ in range(3))
        reading = StatusReading(bikes=dice.randrange(8), disabled_bikes=dice.randrange(6))
        needs = dice.choice(
            [
                needs.counted(reading, broken=a, flat=b, low=c),
                needs.counted(reading, broken=a),
                needs.after_work(a, b),
                needs.found_no_more(flat=a > 2, broken=b > 2),
                needs.reopened(),
            ]
        )
        assert min(needs) >= 0
        assert needs.offered_broken <= needs.broken
        assert needs.offered_flat <= needs.flat
        needs = needs.with_status(reading)
        assert needs.unusable - needs.offered == reading.disabled_bikes
        assert needs.low + needs.offered <= reading.bikes
