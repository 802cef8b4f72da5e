from planning.engine.model.clock import *
