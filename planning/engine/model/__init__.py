"""A day's problem, the plan that answers it, and the rules that every plan must keep."""
