from django.db import transaction

from planning.models import Stop
from stations import clock
from stations.revisions import revision_of
from tests.planning.days import at, store_routes
from tests.remembering import remembered
from tests.workers import on_sqlite


@on_sqlite
def test_a_set_up_is_restored_as_it_was_built_unless_the_rows_before_it_differ(town):
    builds = []

    @remembered
    def build(system):
        builds.append(system)
        return store_routes.__wrapped__(system)

    def outcome():
        with clock.set_to(at("04:00")), transaction.atomic():
            assert build(town).routes.count() == 2
            found = list(Stop.objects.values()), revision_of(town.pk).number()
            transaction.set_rollback(True)
        return found

    (built, revision), (restored, later_revision) = outcome(), outcome()
    assert (restored, len(builds)) == (built, 1)
    assert later_revision != revision

    town.stations.update(bikes=6)
    outcome()
    assert len(builds) == 2
