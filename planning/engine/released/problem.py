from planning.engine.model.problem import *
