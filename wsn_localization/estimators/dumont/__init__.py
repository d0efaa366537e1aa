"""Dumont's grid filter, and its learning of a radio map by online EM."""
