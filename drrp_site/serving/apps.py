"""django-q2's app, without two optional libraries that it would load at every command's start."""

import sys
from importlib import import_module

# Python refuses to import a name that stands for None here.
_unused = {name: None for name in ("prometheus_client", "psutil") if name not in sys.modules}
sys.modules.update(_unused)  # type: ignore[arg-type]
QueueConfig = import_module("django_q.apps").DjangoQConfig
for _name in _unused:
    del sys.modules[_name]
