from planning.engine.model.pace import *
