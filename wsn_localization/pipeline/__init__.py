"""Which stages make up each method, and how they run in one process."""
