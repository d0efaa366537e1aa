"""Real radios as sources of scans. A scan is stamped on the monotonic clock."""
