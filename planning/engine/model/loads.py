"""The kinds of load that a truck carries. `Cargo` has a count for each, in this order."""

from dataclasses import dataclass
from functools import cache, cached_property

from .bike_kinds import KIND_WORDS, BikeKind
from .places import Place
from .scope import Scope
from .words import Phrase, gettext_noop, ngettext_noop


@dataclass(frozen=True, eq=False, kw_only=True)
class Load:
    key: str  # its count in a report, in a truck's stored state and in documents
    truck_field: str  # its count in the engine's `Truck`
    start_column: str  # its count as a stored route starts
    after_column: str  # its count after a stored stop
    space: str  # the field of a truck that limits it, together with the loads that name the same
    part_of: "Load | None" = None  # the load among which it is counted, and whose space it takes
    scope: Scope = Scope.UPKEEP
    restocked_by: str = ""  # the property of the places where it is restocked, on arrival
    is_supply: bool = False  # restocking fills its space; any other load is unloaded
    icon: str
    name: tuple[str, str]  # for one and for many
    fewer: str  # the buttons of its counter on the driver's page
    more: str
    brief: Phrase = ""  # on the board and the printout
    on_phone: str = ""
    restocking: str = ""  # what the driver is told where it is restocked

    @cached_property
    def index(self) -> int:
        return LOADS.index(self)

    @property
    def unit(self) -> tuple[str, str]:
        """The last word of the load's name, such as "bike" and "bikes"."""
        return self.name[0].split()[-1], self.name[1].split()[-1]

    def is_restocked_at(self, place: Place) -> bool:
        return bool(self.restocked_by) and getattr(place, self.restocked_by)


BIKES = Load(
    key="load",
    truck_field="load",
    start_column="start_load",
    after_column="load_after",
    space="capacity",
    scope=Scope.BIKES,
    icon="truck",
    name=(gettext_noop("working bike"), gettext_noop("working bikes")),
    fewer=gettext_noop("One working bike less"),
    more=gettext_noop("Another working bike"),
)
BROKEN = Load(
    key="broken_load",
    truck_field="broken_load",
    start_column="start_broken",
    after_column="broken_after",
    space="capacity",
    restocked_by="repairs",
    icon="collect",
    name=(gettext_noop("broken bike"), gettext_noop("broken bikes")),
    fewer=gettext_noop("One broken bike less"),
    more=gettext_noop("Another broken bike"),
    brief="%(n)s broken",
    on_phone=gettext_noop("Broken: {broken_load}"),
    restocking=gettext_noop("Unload broken bikes"),
)
BATTERIES = Load(
    key="batteries",
    truck_field="charged",
    start_column="start_batteries",
    after_column="batteries_after",
    space="batteries",
    restocked_by="has_batteries",
    is_supply=True,
    icon="swap",
    name=(gettext_noop("charged battery"), gettext_noop("charged batteries")),
    fewer=gettext_noop("One charged battery less"),
    more=gettext_noop("Another charged battery"),
    brief=("%(n)s battery", "%(n)s batteries"),
    on_phone=gettext_noop("Batteries: {batteries}"),
    restocking=gettext_noop("Take on batteries"),
)
ELECTRIC = Load(
    key="electric_load",
    truck_field="electric_load",
    start_column="start_electric",
    after_column="electric_after",
    space="capacity",
    part_of=BIKES,
    scope=Scope.KINDS,
    icon="electric",
    name=(gettext_noop("e-bike"), gettext_noop("e-bikes")),
    fewer=gettext_noop("One e-bike less"),
    more=gettext_noop("Another e-bike"),
    brief=KIND_WORDS[BikeKind.ELECTRIC].part,
    on_phone=gettext_noop("Electric: {electric_load}"),
)
FLAT = Load(
    key="flat_load",
    truck_field="flat_load",
    start_column="start_flat",
    after_column="flat_after",
    space="capacity",
    scope=Scope.CHARGING,
    restocked_by="repairs",
    icon="flat",
    name=(gettext_noop("flat bike"), gettext_noop("flat bikes")),
    fewer=gettext_noop("One flat bike less"),
    more=gettext_noop("Another flat bike"),
    brief=ngettext_noop("%(n)s flat", "%(n)s flat"),
    on_phone=gettext_noop("Flat: {flat_load}"),
    restocking=gettext_noop("Unload flat bikes"),
)

LOADS = (BIKES, BROKEN, BATTERIES, ELECTRIC, FLAT)


def loads_in(scope: Scope) -> list[Load]:
    """The loads that are shown with a plan of this scope."""
    return [load for load in LOADS if load.scope in scope]


@cache
def sharing_space(load: Load) -> tuple[Load, ...]:
    """The loads whose counts add up to what is taken of this load's space."""
    return tuple(each for each in LOADS if each.space == load.space and not each.part_of)
