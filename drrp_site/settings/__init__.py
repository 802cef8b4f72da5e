"""Settings come from the environment; docs/server/deployment.md lists the variables."""

from .api import *  # noqa: F403
from .base import *  # noqa: F403
from .queue import *  # noqa: F403
from .security import *  # noqa: F403
