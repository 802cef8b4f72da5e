from planning.engine.support.errors import *
