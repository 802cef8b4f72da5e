from planning.engine.model.conditions import *
