"""Each named source of cash that is paid on a quantity: a price, a unit cost, a charge or a royalty."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Floats
from storage.rules import step_values

LineKind = Literal["revenue", "unit cost", "charge", "royalty"]


class PriceLine(NamedTuple):
    name: str
    """The quantity or, of a charge or a royalty, its own name. Lines for several places or metals may share one."""
    kind: LineKind
    quantity: str
    at: str | None
    """The destination at which it is paid; None for as mined."""
    metal: str | None
    """The sold quantity that it belongs to. Only revenue and royalties move with that one's price."""

    @property
    def follows_price(self) -> bool:
        return self.kind in ("revenue", "royalty")


class PriceLines:
    """Those paid as mined come first. `prices` and `charges` are a design's tables."""

    def __init__(self, prices: pl.DataFrame, charges: pl.DataFrame, curve: str | None) -> None:
        # A curve takes the place of the base prices of the lines that it has.
        on_curve = pl.col("curve").is_not_null() & pl.col("curve").eq_missing(curve)
        in_force = prices.filter(on_curve | (pl.col("curve").is_null() & ~on_curve.any().over("quantity", "at")))
        self._in_force, self._base = (
            table.partition_by("quantity", "at", as_dict=True)
            for table in (in_force, prices.filter(pl.col("curve").is_null()))
        )
        self._charges = charges.partition_by("charge", "is_royalty", "quantity", "at", "metal", as_dict=True)
        lines = [
            PriceLine(quantity, "revenue", quantity, at, quantity)
            if (steps["price"] > 0).any()
            else PriceLine(quantity, "unit cost", quantity, at, None)
            for (quantity, at), steps in self._in_force.items()
        ]
        lines += [
            PriceLine(name, "royalty" if is_royalty else "charge", quantity, at, metal)
            for name, is_royalty, quantity, at, metal in self._charges
        ]
        self.lines = sorted(lines, key=lambda line: line.at is not None)

    def price(self, horizon: int, off_curve: bool = False) -> Floats:
        """[line, period - 1]. Whatever is paid out is negative."""
        prices, found = self._base if off_curve else self._in_force, np.zeros((len(self.lines), horizon))
        for row, (name, kind, quantity, at, metal) in zip(found, self.lines, strict=True):
            if kind != "charge" and (steps := prices.get((quantity, at))) is not None:
                row[:] = step_values(steps, "price", horizon)
            if kind in ("charge", "royalty"):
                rate = step_values(self._charges[name, kind == "royalty", quantity, at, metal], "rate", horizon)
                row[:] = 0.0 - rate * (np.maximum(row, 0) if kind == "royalty" else 1)
        return found
