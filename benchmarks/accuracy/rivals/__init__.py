"""Plain methods to compare with. Each file lists its rivals in `RIVALS`."""
