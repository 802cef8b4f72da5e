from planning.engine.model.plan import *
