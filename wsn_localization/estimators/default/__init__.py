"""The default method: fingerprint, filter, box and zone (docs/method/default.md)."""
