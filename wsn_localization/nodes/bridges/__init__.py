"""Nodes that join other systems to the graph."""
