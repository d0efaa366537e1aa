"""The grid filter and its online EM, the variational filter, and binary sensors."""
