"""The table of quantities: what each numeric column of a design means. It is decided once, when the design is read."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints
from orepass.rules.ledger import Accrual
from storage import conditions

Basis = Literal["total", "rate", "held", "mean", "label"]
ROLES = ("tonnes", "grade", "metal", "metres", "other", "rate", "flow", "money")
"""In the order in which a mine reviews them."""
MATERIALS = ("ore", "waste", "fill")
BUILT_IN = ("active", "count")
OWN = ("id", "duration", "value", "mandatory")
"""The fields of the activities that a rule can name."""


def part_name(material: str, tonnes: str) -> str:
    return f"{material.capitalize()} {tonnes}"


class Quantity(NamedTuple):
    quantity: str
    """A column of the activities, a resource, or the ore, waste or fill among a column of tonnes."""
    unit: str | None
    """Of its cells, with any scale."""
    basis: Basis
    """A cell is the activity's `total`; an amount for each period of work, a `rate`; what it has `held` throughout; a
    figure whose `mean` is taken; or a `label`, of which no sum means anything."""
    weight: str | None
    """Of a mean."""
    covers: str | None
    """The activities for which it counts, in words. None for all."""
    role: str | None
    """One of ROLES; None for a label. Metal follows the grade in a replay, and a `flow` or `money` is no physical."""
    material: str | None
    """One of MATERIALS, if it is an amount of that alone."""
    amount: str | None
    """The column that it was worked out from."""
    total_unit: str | None
    """Of its sums, or of its mean."""
    stated: bool = False
    """Whether the design says more of it than its header and its numbers do. Only such rows are in the fingerprint."""

    @property
    def is_summed(self) -> bool:
        return self.basis in ("total", "rate", "held")

    @property
    def gist(self) -> tuple[str | None, ...]:
        """What the results depend on. Whether a resource was given as rates or as totals is not among it."""
        basis = "total" if self.basis == "rate" else self.basis
        return self.quantity, basis, self.weight, self.role, self.material, self.total_unit

    def unit_of_sums(self, period_name: str) -> str | None:
        """What is held adds up over time, as machine-days do."""
        return f"{self.total_unit or 'unit'}-{period_name}s" if self.basis == "held" else self.total_unit

    @property
    def is_physical(self) -> bool:
        return self.basis != "label" and self.role not in ("flow", "money")


QUANTITIES = pl.Schema({**dict.fromkeys(Quantity._fields[:-1], pl.String()), "stated": pl.Boolean()})


class Groups(NamedTuple):
    member: Ints
    group: Ints
    """Per member."""
    names: tuple[str, ...]


class Quantities:
    """A design's columns by name, each read as its row of the table says."""

    def __init__(
        self,
        table: pl.DataFrame,
        activities: pl.DataFrame,
        use: pl.DataFrame,
        attributes: pl.DataFrame,
        figures: pl.DataFrame,
    ) -> None:
        self._rows = {row[0]: Quantity._make(row) for row in table.iter_rows()}
        self._duration, self._resources, self._figures = activities["duration"].to_numpy(), use.columns, figures
        own = activities.select(OWN)
        self._columns = {column.name: column for table in (own, attributes, use) for column in table}
        self._labels: dict[str, pl.Series] = {}
        self._actuals: dict[str, tuple[Ints, Floats]] = {}

    def __iter__(self) -> Iterator[Quantity]:
        return iter(self._rows.values())

    def __getitem__(self, name: str) -> Quantity:
        """What is built in, and the activities' own `duration` and `value`, have no row but are quantities."""
        basis: Basis = "held" if name in ("active", "duration") else "total"
        plain = Quantity(name, None, basis, None, None, "other", None, None, None)
        return plain if name in BUILT_IN else self._rows.get(name, plain)

    def as_mined(self, actuals: pl.DataFrame, position: Ints) -> "Quantities":
        """With the figures of `Design.actuals`, whose activities are at these positions. Groups stay as designed."""
        mined = object.__new__(Quantities)
        rows = actuals.with_columns(position=position).partition_by("quantity")
        found = {each["quantity"][0]: (each["position"].to_numpy(), each["figure"].to_numpy()) for each in rows}
        mined.__dict__ = {**self.__dict__, "_actuals": found}
        return mined

    def accrual(self, name: str) -> Accrual:
        return (
            Accrual.AT_FINISH if name == "count" else Accrual.HELD if self[name].basis == "held" else Accrual.WITH_WORK
        )

    def figures(self, name: str) -> Floats:
        """Per activity: its total, what it holds, or its figure of a mean. NaN where it has none."""
        if name in (*BUILT_IN, "duration"):
            return np.ones(len(self._duration))
        column = self._figures[name] if name in self._figures.columns else self._columns[name]
        figures = column.cast(pl.Float64).to_numpy().copy()
        if name in self._resources and self[name].basis != "held":
            figures *= self._duration
        if name in self._actuals:
            figures[self._actuals[name][0]] = self._actuals[name][1]
        return figures

    def totals(self, name: str) -> Floats:
        """The whole amount in each activity at full pace or, of a mean, its figure. A blank is 0."""
        return np.nan_to_num(self.figures(name)) * (self._duration if self[name].basis == "held" else 1)

    def covered(self, name: str) -> Flags:
        """The activities that count in a mean of it, among them those whose blank then counts as 0."""
        is_limited = name in self._figures.columns and self[name].basis == "mean"
        return self._figures[name].is_not_null().to_numpy() if is_limited else np.ones(len(self._duration), np.bool_)

    def count(self, name: str) -> int | None:
        """The activities that have any of it; None for a label. One has a mean if it has its weight too."""
        if self[name].basis == "label":
            return None
        has, weight = np.nan_to_num(self.figures(name)) != 0, self[name].weight
        return int(np.count_nonzero(has & (self.totals(weight) != 0) if weight else has))

    def labels(self, attribute: str) -> pl.Series:
        """As text in one spelling, with "" for a blank. Ids that differ only in case stay apart."""
        if attribute not in self._labels:
            column = self._columns[attribute]
            self._labels[attribute] = conditions.as_text(
                column if attribute == "id" else conditions.in_one_spelling(column)
            )
        return self._labels[attribute]

    def _cells(self, name: str) -> pl.Series:
        """As the input has them: a resource of totals is stored per period."""
        is_spread = name in self._resources and self[name].basis == "total"
        return pl.Series(self.figures(name)).round_sig_figs(12) if is_spread else self._columns[name]

    def chosen(self, where: str | None) -> Flags:
        chosen = np.ones(len(self._duration), bool)
        for condition in conditions.from_json(where):
            chosen &= condition.holds(self._cells(condition.column))
        return chosen

    def groups(self, where: str | None, by: str | None) -> Groups:
        """In the order of their first activities."""
        chosen = self.chosen(where)
        if by is None:
            return Groups(np.flatnonzero(chosen), np.zeros(chosen.sum(), np.int64), ("",))
        member = np.flatnonzero(chosen & (self.labels(by) != "").to_numpy())
        labels = self.labels(by).gather(member)
        names = labels.unique(maintain_order=True).to_list()
        return Groups(member, numbered(labels, names), tuple(names))


def numbered(labels: pl.Series, names: list[str] | pl.Series) -> Ints:
    """The place of each label among `names`; -1 for a null."""
    return labels.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy(writable=True)
