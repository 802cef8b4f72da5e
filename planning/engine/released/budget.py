from planning.engine.model.budget import *
