"""The refine stage: a bound on the whole input at the resolution of a period, and a search for a better schedule."""

from orepass.refine.stage import refine
from orepass.refine.warm_up import warm_up

__all__ = ["refine", "warm_up"]
