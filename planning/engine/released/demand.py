from planning.engine.model.demand import *
