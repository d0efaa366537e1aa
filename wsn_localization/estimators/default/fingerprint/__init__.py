"""From a scan to a fix."""
