"""A generated city whose true demand is known, for the demo, tests and benchmarks."""

from .generation import City, generate_city
from .recording import RecordedDay

__all__ = ["City", "RecordedDay", "generate_city"]
