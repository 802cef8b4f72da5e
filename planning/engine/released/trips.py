from planning.engine.model.trips import *
