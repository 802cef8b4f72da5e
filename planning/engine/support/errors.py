class PlanningError(Exception):
    """Planning cannot go on. The message names the cause and the remedy, for staff to read."""


class Cancelled(PlanningError):
    """The work was stopped on request before it had anything to show."""
