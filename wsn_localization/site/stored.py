"""Learned models as named arrays, which is how a site holds and stores them."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.site.site import Site

_Model = TypeVar("_Model", bound="Stored")


@dataclass(frozen=True, eq=False)
class Stored:
    """A dataclass of arrays, numbers and text. A field added later needs a default."""

    key: ClassVar[str]

    def stored(self) -> dict[str, Mapping[str, Array]]:
        """This model's entry for `Site.models`."""
        return {self.key: {f.name: np.asarray(getattr(self, f.name)) for f in fields(self)}}

    @classmethod
    def of(cls: type[_Model], site: Site) -> _Model:
        arrays = site.models.get(cls.key, {})
        values: dict[str, Any] = {}
        for field in fields(cls):
            if field.name in arrays:
                array = arrays[field.name]
                values[field.name] = array if array.ndim else array.item()
            elif field.default is MISSING and field.default_factory is MISSING:
                cause = "it has rooms only" if not site.dimensions else "run `wsn-loc fit` again"
                raise InputError(f"the site has no {cls.key.replace('_', ' ')}: {cause}")
        return cls(**values)
