from planning.engine.model.network import *
