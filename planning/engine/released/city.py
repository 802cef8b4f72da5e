from planning.engine.simulation.city import *
