"""How days went: measuring them, adding them up, and the study of the fleet's size."""
