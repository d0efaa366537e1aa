"""The data-driven variational filter (DD-VF)."""
