"""What is scored. Each file lists its cases in `CASES`."""
