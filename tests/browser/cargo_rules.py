"""Holds the phone's copy of the rules for cargo against the server's, on the same cases."""

import itertools
import json
from types import SimpleNamespace

from planning.engine.model.bike_kinds import Split
from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import loads_in
from planning.engine.model.places import DEPOT, STATION
from planning.engine.model.plan import Stop
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import upkeep_tasks_in

VAN = SimpleNamespace(capacity=20, batteries=6)
UPKEEP_CARGOES = [(0, 0, 0), (12, 8, 2), (12, 6, 6), (2, 17, 1), (20, 0, 6)]
FULL_CARGOES = [(0, 0, 0), (12, 5, 2, 11, 3), (6, 2, 6, 2, 1), (3, 1, 1, 3, 14), (18, 0, 6, 0, 0)]
# The cases travel as JSON text, which is many times quicker than as arguments.
CARGOES = """async (cases) => {
    const [truck, stops, counts] = JSON.parse(cases);
    const { LOADS, counted, worked } = await import("/static/drrp/cargo.js");
    const cargoOf = (values) => Object.fromEntries(LOADS.map(({ key }, n) => [key, values[n]]));
    return JSON.stringify([
        ...stops.map(([cargo, work]) => worked(cargoOf(cargo), truck, work).cargo),
        ...counts.map(([cargo, count]) => counted(cargoOf(cargo), truck, cargoOf(count))),
    ].map((cargo) => LOADS.map(({ key }) => cargo[key])));
}"""


def check_cargo_rules(phone, scope):
    """`scope` is that of the page's plan: upkeep alone, or with both kinds and charging."""
    loads, has_kinds = loads_in(scope), Scope.KINDS in scope
    cargoes = list(map(Cargo, FULL_CARGOES if has_kinds else UPKEEP_CARGOES))
    choices = {task.key: [0, 4] if has_kinds else [0, 2, 4] for task in upkeep_tasks_in(scope)}
    choices |= {"change": [-5, 0, 3], "atDepot": [False, True]}
    if has_kinds:
        choices |= {"electric": [0, 2, 5], "byKind": [False, True]}
    work = [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]
    count = itertools.product([None, 0, 15, 25], *[[None, 0, 9, 25]] * (len(loads) - 1))
    worked, counts = (list(itertools.product(cargoes, cases)) for cases in (work, count))
    expected = [
        cargo.worked(
            VAN,
            done | Stop.moving(0, 0, done["change"]).tasks,
            DEPOT if done["atDepot"] else STATION,
            Split(done.get("electric", 0), done.get("byKind", False)),
        )[1]
        for cargo, done in worked
    ]
    expected += [cargo.counted(VAN, said) for cargo, said in counts]
    found = json.loads(phone.evaluate(CARGOES, json.dumps([vars(VAN), worked, counts])))
    assert found == [[cargo[load.index] for load in loads] for cargo in expected]
