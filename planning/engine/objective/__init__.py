"""What makes one plan better than another: the objective's terms and their prices."""
