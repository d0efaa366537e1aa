"""Upper bounds on files, beside those on their content in `core.limits`."""

MAX_LINE_BYTES = 8_000_000
MAX_CELL_BYTES = 1024
# Compressed data may grow this many times, after a first allowance. Real surveys grow about 15.
MAX_EXPANSION = 250
EXPANSION_ALLOWANCE = 8_000_000
MAX_SITE_BYTES = 4_000_000_000
MAX_GEOJSON_BYTES = 64_000_000
MAX_YAML_BYTES = 1_000_000
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 200_000
MAX_COORDINATE = 1e8
