from planning.engine.methods.auto import *
