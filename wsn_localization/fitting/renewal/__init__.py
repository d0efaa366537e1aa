"""Renewing a surveyed site from recordings that have no marks."""
