"""Survey tables, wide or long."""
