"""Learns a site from its survey, and tunes it by cross-validation."""
