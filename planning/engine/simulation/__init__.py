"""Playing a plan against riders, on recorded days or in generated cities."""
