"""One measurement model for each sensor. The filters know a sensor only through its model."""
