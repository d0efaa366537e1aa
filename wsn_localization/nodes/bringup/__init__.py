"""Which nodes to start, and how to start them."""
