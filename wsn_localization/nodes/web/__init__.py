"""The node that feeds the web page."""
