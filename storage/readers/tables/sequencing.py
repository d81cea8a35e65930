"""The sequencing table: links by rule."""

import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags
from storage.readers import limits
from storage.readers.cells.columns import Columns
from storage.readers.cells.vocabulary import LINKED, key
from storage.readers.tables.selection import Selector


class LinkRule(NamedTuple):
    name: str
    pairs: pl.DataFrame
    """`predecessor` and `successor`, as positions."""
    only_linked: bool
    """Whether it tightens the links that are there, and makes none between other activities."""


def read_link_rule(rules: Columns, index: int, links: pl.DataFrame, selector: Selector) -> LinkRule:
    table = rules.table
    cells = {name: table.text(column)[index] for name, column in table.fields.items()}
    for end in (end for end in ("predecessor", "successor") if not cells[end]):
        rules.fault(index, table.fields[end], "is blank; give a kind, a condition such as `ID=ESC*`, or `all`")
    before, after = (selector.chosen(rules, index, end) & bool(cells[end]) for end in ("predecessor", "successor"))
    titles = [title for title in re.split(r"\s*[;|,+]\s*", cells.get("same", "")) if title]
    only_linked = any(key(title) in LINKED for title in titles)
    groups: dict[str, pl.Series] = {}
    for title in (title for title in titles if key(title) not in LINKED):
        try:
            groups[f"group {len(groups)}"] = selector.labels(title)
        except ValueError as error:
            rules.fault(index, table.fields["same"], str(error))
            groups[f"group {len(groups)}"] = pl.Series([None] * len(before), dtype=pl.String)
    shared = pl.DataFrame({"all": np.zeros(len(before), np.int64), **groups})
    first, second = _members(shared, before, "predecessor"), _members(shared, after, "successor")
    if only_linked:
        pairs = links.select("predecessor", "successor").unique().join(first, on="predecessor")
        pairs = pairs.join(second, on=["successor", *shared.columns])
    else:
        sizes = first.group_by(shared.columns).len().join(second.group_by(shared.columns).len(), on=shared.columns)
        count = math.fsum(sizes["len"].cast(pl.Float64) * sizes["len_right"])
        limits.LINKS.check(table.file, links.height + count, table.rows[index])
        pairs = first.join(second, on=shared.columns).filter(pl.col("predecessor") != pl.col("successor"))
    name = cells.get("rule") or f"{cells['predecessor']} before {cells['successor']}"
    rules.findings.note(table.file, f"{name}: {pairs.height:,} link(s)")
    unmatched = np.count_nonzero(after) - pairs["successor"].n_unique()
    if not pairs.height:
        cause = f"the rule joins none of its {before.sum():,} predecessor(s) to any of its {after.sum():,} successor(s)"
        rules.warn(index, None, cause)
    elif unmatched and not only_linked:
        rules.warn(
            index, None, f"{unmatched:,} of its {after.sum():,} successors have no such predecessor, and go free"
        )
    elif cells.get("max_lag") and (free := np.count_nonzero(before) - pairs["predecessor"].n_unique()):
        rules.warn(index, None, f"{free:,} of its {before.sum():,} predecessors have no such successor, and go free")
    return LinkRule(name, pairs.select("predecessor", "successor").sort("successor", "predecessor"), only_linked)


def _members(shared: pl.DataFrame, chosen: Flags, end: str) -> pl.DataFrame:
    """A blank is shared with no one."""
    return shared.with_columns(pl.int_range(pl.len()).alias(end)).filter(chosen).drop_nulls()
