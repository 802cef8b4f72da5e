import pytest

from planning.engine.city import generate_city


@pytest.fixture(scope="session")
def city():
    return generate_city(60, 3, 2500, seed=1)
