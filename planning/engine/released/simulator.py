from planning.engine.simulation.simulator import *
