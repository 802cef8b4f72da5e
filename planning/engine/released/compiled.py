from planning.engine.support.compiled import *
