"""The transform tree's former place."""

from wsn_localization.io.messages.transforms import TransformTree

__all__ = ["TransformTree"]
