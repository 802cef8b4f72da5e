# ruff: noqa: F401
# mypy: implicit-reexport
from .access import Grant, Identity, Membership, Role, Token
from .audit import AuditEntry
from .batches import HiddenBatch
from .carriers import Break, Carrier, Shift
from .contract import ContractRule, GroupPriority
from .former import FormerState
from .moves import CrewMove
from .revisions import RevisionPart
from .routers import RoadShape, Router, RouterMatrix
from .stations import DockCount, Road, Station, StationAlias
from .system import System
from .trips import PackedReadings, StatusReading, Trip
from .upkeep import BikeKind, UpkeepCount, VehicleType
