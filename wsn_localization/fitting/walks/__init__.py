"""From walks with a few marks to a survey."""
