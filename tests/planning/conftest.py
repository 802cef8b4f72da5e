import datetime as dt

import pytest

from planning.engine.methods import METHODS
from planning.engine.methods.greedy import greedy
from planning.engine.model.plan import Solution
from tests import factories
from tests.planning.days import store_routes


@pytest.fixture
def plan(town):
    return store_routes(town)


@pytest.fixture
def watched(monkeypatch):
    """Method "watched" is greedy, but keeps what it is given and lets things happen meanwhile."""

    def method(problem, budget, initial):
        method.problems.append(problem)
        method.initials.append(initial)
        if method.meanwhile:
            method.meanwhile.pop(0)()
        return greedy(problem, budget)

    method.problems, method.initials, method.meanwhile = [], [], []
    monkeypatch.setitem(METHODS, "watched", method)
    return method


@pytest.fixture
def content(monkeypatch):
    """Method "content" finds nothing better than the plan in force."""
    monkeypatch.setitem(METHODS, "content", lambda _, __, initial: Solution(initial, "content"))
    return "content"


@pytest.fixture
def hamlet(db):
    """Two stations and one truck: 12 riders go to work, where 5 bikes and 5 docks await them."""
    return factories.make_town(pairs=1, trucks=1, opens=dt.time(6), closes=dt.time(10))
