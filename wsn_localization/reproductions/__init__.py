"""The four publications' experiments, run again."""
