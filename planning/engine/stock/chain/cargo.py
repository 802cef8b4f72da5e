"""The tables of tasks and loads, in the form that kernels need.

A kind is a place in `UPKEEP_TASKS`. A cargo is an array with a count for each of `LOADS`.
"""

import numpy as np

from ...model import loads
from ...model.loads import LOADS, sharing_space
from ...model.tasks import DOCK_FLAT, UPKEEP_TASKS

TASK_KINDS, LOAD_KINDS = len(UPKEEP_TASKS), len(LOADS)
BIKES, EBIKES = loads.BIKES.index, loads.ELECTRIC.index
DOCKING, FLAT = UPKEEP_TASKS.index(DOCK_FLAT), loads.FLAT.index
# [kind, load], by how much one task changes it
EFFECT = np.array([[task.sign * (task.load is load) for load in LOADS] for task in UPKEEP_TASKS])
SAME_BACKLOG = np.array([[a.backlog == b.backlog for a in UPKEEP_TASKS] for b in UPKEEP_TASKS])
SAME_SPACE = np.array([[a in sharing_space(b) for a in LOADS] for b in LOADS])
IS_SUPPLY = np.array([load.is_supply for load in LOADS])
