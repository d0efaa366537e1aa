"""Upper bounds on input, far above real use, so that a bad file is refused quickly."""

MAX_ANCHORS = 100_000
MAX_SURVEY_SCANS = 2_000_000
MAX_SURVEY_READINGS = 100_000_000
MAX_GRID_CELLS = 100_000_000
MAX_ZONES = 10_000
MAX_POLYGON_VERTICES = 100_000
MAX_TARGETS = 100_000
MAX_SCAN_READINGS = 10_000
MAX_NAME_LENGTH = 256

# Bounds on what a sensor can mean. No reading comes near this number, and its square fits a float.
LARGEST_NUMBER = 1e9
# In dBm. Drivers say "no value" with 0, 100 or 127, or with the lowest signed byte.
WEAKEST_RSSI = -127.0
# In metres, beyond the reach of any ranging radio indoors.
LONGEST_RANGE = 1000.0
# In tesla. Compass chips saturate at 0.005, and the earth's field reads 0.25 or more in gauss.
STRONGEST_FIELD = 0.01
