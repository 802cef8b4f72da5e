from planning.engine.model.contract import *
