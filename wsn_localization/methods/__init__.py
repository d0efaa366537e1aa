"""Which stages make up each method, and the pipeline that runs them in one process."""
