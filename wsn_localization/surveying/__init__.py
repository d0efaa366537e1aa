"""Making a survey: scans paired with places, or a walk with its marks, live or from a bag."""
