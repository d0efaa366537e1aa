"""Ranges: the links of each target, their Kalman filters, and the anchors' calibration."""
