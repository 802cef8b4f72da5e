from django import template

from planning import permissions, stop_tasks
from planning.engine.model.tasks import Task, upkeep_tasks_in
from planning.models import Plan, Run, Stop
from planning.pages import viewing, wording
from planning.services.crews.message_words import message_text
from stations import clock

BACKEND_NAMES = {"gurobi": "Gurobi", "highs": "HiGHS"}

register = template.Library()
register.filter(permissions.may_dispatch)
register.filter(permissions.may_steer)
register.filter(wording.duration)
register.filter(message_text)
register.filter(wording.why)
register.filter(stop_tasks.has_upkeep)
register.filter(stop_tasks.hint)
register.filter(stop_tasks.instructions)
register.filter(stop_tasks.upkeep_of)
register.filter(stop_tasks.work)
register.simple_tag(upkeep_tasks_in)
register.simple_tag(viewing.day_url)
register.simple_tag(stop_tasks.upkeep_cargo, name="cargo_words")
register.simple_tag(stop_tasks.upkeep_columns, name="upkeep_tasks")


@register.simple_tag(takes_context=True)
def plan_url(context: template.Context, name: str, *path: object, **query: object) -> str:
    """Another page of the date and version that this page shows."""
    viewed = context["viewed"]
    return viewing.day_url(name, viewed.system, viewed.date, viewed.plan, *path, **query)


@register.filter
def asked(stop: Stop, task: Task) -> int:
    return getattr(stop, task.key)


@register.filter
def kinds_moved(stop: Stop) -> str:
    """The kinds of a finished stop's bikes in words, as reported or as the feed suggests."""
    if stop.electric_moved is None and stop.electric_estimated is None:
        return ""
    words = stop_tasks.by_kind(abs(stop.load_change), stop.split.electric)
    return f"≈ {words}" if words and stop.electric_moved is None else words


@register.filter
def took(run: Run) -> str:
    if run.started_at is None:
        return ""
    return wording.duration(((run.finished_at or clock.now()) - run.started_at).total_seconds())


@register.filter
def backend_name(backend: str) -> str:
    return BACKEND_NAMES.get(backend, backend)


@register.filter
def percent_avoided(plan: Plan) -> int:
    if plan.expected_failures_without <= 0:
        return 0
    return round(100 * (1 - plan.expected_failures / plan.expected_failures_without))
