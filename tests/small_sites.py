"""Destinations that are small enough to route by hand."""

import numpy as np

from orepass.rules.destinations import Destinations


def mill_and_pile(content, horizon, mill=np.inf, opening=(0, 0)):
    """The contents are tonnes and metal. The mill pays 1 for a unit of metal, and reclaiming is free."""
    return Destinations(
        names=("mill", "pile"),
        takes=np.ones((len(content), 2), bool),
        capacity=[mill, np.inf],
        feeds=[[False, False], [True, False]],
        rehandling=[0, 0],
        content=content,
        opening=[[0, 0], opening],
        price=np.ones((1, horizon)),
        priced_content=[1],
        priced_at=[0],
    )
