from planning.engine.model.parameters import *
