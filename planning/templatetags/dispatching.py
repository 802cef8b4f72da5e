from django import template

from planning.pages import permissions

register = template.Library()
register.filter(permissions.may_dispatch)
register.filter(permissions.may_steer)
