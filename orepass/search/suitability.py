"""Which kinds of input the operators other than the rolling horizon suit."""

from orepass.bound.exact import NO_GAP_VARIABLES, exact_size
from orepass.bound.grid import elements
from orepass.preprocess.instance import Instance

LONGEST_DURATION = 2  # on average. Longer activities give each period's variables too little to decide
MOST_ELEMENTS = 1e6  # about 0.5 GiB


def is_coarse(instance: Instance) -> bool:
    if exact_size(instance) <= NO_GAP_VARIABLES:
        return False
    return instance.problem.duration.mean() <= LONGEST_DURATION and elements(instance, 1) <= MOST_ELEMENTS


def suits_shifting(instance: Instance) -> bool:
    """With renewable resources and long activities, a list packs them better. It takes no slowed work."""
    return not instance.slows and (bool(instance.problem.cumulative.any()) or is_coarse(instance))
