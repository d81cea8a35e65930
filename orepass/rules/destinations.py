"""Where mined material can go: plants, which may pay for what arrives, and stockpiles, which feed plants later."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked

MATERIAL = 0
"""The content that is moved. The others travel with it, in proportion."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Destinations:
    """A *content* is a quantity, or a grade times its weight. A *price line* pays for one content at one place."""

    names: tuple[str, ...]
    takes: Flags
    """[activity, destination]"""
    capacity: Floats
    """A plant's most in a period, and a stockpile's most at the end of one. Infinite for no limit."""
    feeds: Flags
    """[stockpile, plant], both numbered as destinations. One that feeds any other is a stockpile."""
    rehandling: Floats
    """Per destination: the cost of each unit reclaimed from it."""
    content: Floats
    """[activity, content]: its total."""
    opening: Floats
    """[destination, content]: what a stockpile holds before `from_period`."""
    price: Floats
    """[price line, period - 1]. A charge is a negative price."""
    priced_content: Ints
    priced_at: Ints
    from_period: int = 1
    """Nothing moves before it. In a re-plan it is the status period."""

    def __post_init__(self) -> None:
        places, (size, contents), lines = len(self.names), np.shape(self.content), len(self.priced_at)
        for name, dtype, shape in (
            ("takes", np.bool_, (size, places)),
            ("feeds", np.bool_, (places, places)),
            ("rehandling", np.float64, (places,)),
            ("content", np.float64, (size, contents)),
            ("opening", np.float64, (places, contents)),
            ("price", np.float64, (lines, np.shape(self.price)[1])),
            ("priced_content", np.int64, (lines,)),
            ("priced_at", np.int64, (lines,)),
        ):
            object.__setattr__(self, name, checked(name, getattr(self, name), dtype, shape))
        object.__setattr__(self, "capacity", np.broadcast_to(self.capacity, places).astype(np.float64))
        if not np.all(self.capacity >= 0) or np.any(self.opening[:, MATERIAL] < 0):
            raise ValueError("a destination's capacity and opening stock must not be negative")
        if self.feeds[:, self.is_stockpile].any() or self.opening[~self.is_stockpile].any():
            raise ValueError("a stockpile feeds only plants, and a plant holds no stock")

    @cached_property
    def is_stockpile(self) -> Flags:
        return np.asarray(self.feeds.any(axis=1))

    @cached_property
    def routed(self) -> Flags:
        """Per activity: whether all that it mines must go to destinations."""
        return self.takes.any(axis=1) & (self.content[:, MATERIAL] > 0)

    @cached_property
    def grade(self) -> Floats:
        """[activity, content]: in a unit of its material."""
        return per_unit(self.content)

    @cached_property
    def net_price(self) -> Floats:
        """[destination, content, period]: all the price lines together. Period 0 has none."""
        price = np.zeros((*self.opening.shape, self.price.shape[1] + 1))
        np.add.at(price[:, :, 1:], (self.priced_at, self.priced_content), self.price)
        return price

    def subset(self, keep: Flags) -> "Destinations":
        return replace(self, takes=self.takes[keep], content=self.content[keep])


def per_unit(content: Floats) -> Floats:
    """Contents, along the second axis, in a unit of material. Where there is none, the unit holds nothing else."""
    material = content[:, MATERIAL : MATERIAL + 1]
    grade = np.divide(content, material, out=np.zeros_like(content), where=material > 0)
    grade[:, MATERIAL] = 1.0
    return grade
