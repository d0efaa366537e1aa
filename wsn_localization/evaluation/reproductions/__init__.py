"""The publications' experiments, run on the product's own classes."""
