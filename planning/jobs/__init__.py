"""Long work: runs, the queues that carry them to workers, and the schedule that starts them."""
