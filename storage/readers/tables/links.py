"""The links: from the precedences table, and from predecessor and successor columns."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Floats, Ints
from storage.design import LINKS
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up
from storage.readers.cells.link_lists import parse_entry, split_entries
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.time_units import split_amount
from storage.readers.cells.vocabulary import ANSWERS, is_nothing, link_type
from storage.readers.findings import Findings, quoted
from storage.readers.tables.activities import Ids
from storage.readers.tables.calendars import calendars_named
from storage.readers.tables.money import costs
from storage.readers.tables.selection import Selector
from storage.readers.tables.sequencing import read_link_rule
from storage.readers.tables.tidying import Summaries
from storage.rules import LINK_RULES
from storage.scenario import ROUNDING

_CYCLES_SHOWN = 20
_LIMITS = ("max_lag", "max_wait")
_FOUND = pl.Schema(
    {
        "predecessor": pl.Int64(),
        "successor": pl.Int64(),
        "type": pl.String(),
        "periods": pl.Float64(),
        "share": pl.Float64(),
        "row": pl.Int64(),
    }
)
_FOUND_RULES = pl.Schema(
    {f"{limit}_{part}": pl.Float64() for limit in _LIMITS for part in ("periods", "share")}
    | {name: kind for name, kind in LINK_RULES.items() if name not in _LIMITS}
)
_HAS_NO_LIMIT = pl.all_horizontal(pl.col(f"{limit}_periods").fill_nan(None).is_null() for limit in _LIMITS)
_IDENTITY = ("successor", "predecessor", "type", "lag", *LINK_RULES)


class Lag(NamedTuple):
    periods: float = 0.0
    share: float = 0.0
    """Of the predecessor's duration."""


class Links(NamedTuple):
    """Each has a row per link, except that `rules` and `origins` have none if they would be all null."""

    table: pl.DataFrame
    rules: pl.DataFrame
    origins: pl.DataFrame
    places: pl.DataFrame
    """The `file` and `row` of each."""


def read_links(
    ids: Ids, summaries: Summaries, duration: Floats, rates_vary: bool, calendars: list[str], context: Context
) -> Links:
    """In one order, however they were given. Two different links on one pair both stay."""
    activities = Columns(context.tables["activities"], context)
    parts = [pl.Schema(_FOUND | _FOUND_RULES).to_frame().with_columns(file=pl.lit(""), origin=pl.lit(""))]
    # Summary tasks are numbered after the activities.
    named = ids
    if summaries.under:
        rows = summaries.rows
        named = Ids(
            [*ids.names, *rows.text(rows.fields["id"])], [*ids.titles, *rows.activity_titles()], activities.table
        )
    if (table := context.tables.get("precedences")) is not None:
        limits.LINKS.check(table.file, table.height)
        parts.append(
            _from_table(Columns(table, context), named, calendars).with_columns(
                file=pl.lit(table.file), origin=pl.lit("")
            )
        )
    for name in ("predecessors", "successors"):
        if name in activities.table.fields:
            found = pl.concat(
                [
                    _from_column(activities, name, named, 0),
                    _from_column(Columns(summaries.rows, context), name, named, len(ids.names)),
                ]
            )
            parts.append(found.with_columns(file=pl.lit(activities.table.file), origin=pl.lit(name)))
    links = pl.concat(parts, how="diagonal").filter(pl.col("predecessor") >= 0, pl.col("successor") >= 0)
    limits.LINKS.check(activities.table.file, links.height)
    links = _passed_down(_without_echoes(links), named, summaries, context.findings)
    links = _with_links_by_rule(links.with_columns(rule=pl.lit(None, pl.String)), calendars, context)
    if rates_vary and (shares := links.filter(pl.any_horizontal(pl.col("^.*share$") != 0))).height:
        cause = f"{shares.height:,} lag(s) in percent keep their base length under a `rate_factor`"
        context.findings.warn(shares["file"][0], cause, shares["row"][0])
    exact = links["periods"].to_numpy() + links["share"].to_numpy() * duration[links["predecessor"].to_numpy()]
    lag = round_up(np.clip(exact, -limits.LONGEST_SPAN, limits.LONGEST_SPAN))
    if len(rounded := np.flatnonzero(lag - exact > ROUNDING)):
        first = int(rounded[0])
        cause = f"{len(rounded):,} fractional lag(s) were rounded up, here {exact[first]:.6g} to {lag[first]:.0f}"
        context.findings.warn(links["file"][first], cause, links["row"][first])
    links = links.with_columns(
        pl.col("type").fill_null("FS"),
        *(_whole_limit(links, limit, duration, context.findings) for limit in _LIMITS),
        lag=pl.Series(lag, dtype=pl.Int64),
    ).unique(_IDENTITY, keep="first", maintain_order=True)
    links = _without_lone_alternatives(links, context.findings).unique(_IDENTITY, keep="first", maintain_order=True)
    _check_limits(links, context.findings)
    is_loop = pl.col("predecessor") == pl.col("successor")
    _check_cycles(links.filter(pl.col("any_of").is_null() | is_loop), ids.titles, context.findings)
    names, ordered = pl.Series(ids.names, dtype=pl.String), links.sort(_IDENTITY)
    ordered = ordered.with_columns(
        predecessor=names.gather(ordered["predecessor"]), successor=names.gather(ordered["successor"])
    )
    rules = ordered.select(LINK_RULES.names())
    has_rules = any(column.count() for column in rules)
    origins = ordered.select("rule").head(ordered.height if ordered["rule"].count() else 0)
    return Links(
        ordered.select(LINKS.names()), rules if has_rules else rules.clear(), origins, ordered.select("file", "row")
    )


def _whole_limit(links: pl.DataFrame, limit: str, duration: Floats, findings: Findings) -> pl.Series:
    most = (links[f"{limit}_periods"] + links[f"{limit}_share"] * duration[links["predecessor"].to_numpy()]).to_numpy()
    whole = round_down(np.clip(most, -limits.LONGEST_SPAN, limits.LONGEST_SPAN))
    if len(rounded := np.flatnonzero(most - whole > ROUNDING)):
        cause = f"{len(rounded):,} fractional {limit}(s) were rounded down"
        findings.warn(links["file"][int(rounded[0])], cause, links["row"][int(rounded[0])])
    return pl.Series(limit, whole).fill_nan(None).cast(pl.Int64)


def _passed_down(links: pl.DataFrame, named: Ids, summaries: Summaries, findings: Findings) -> pl.DataFrame:
    """A link from a summary's finish, or to its start, holds for each task under it. No other has such a meaning."""
    first = len(named.names) - summaries.rows.height
    if not summaries.under:
        return links
    under = {
        position: [named.position[name] for name in summaries.under[named.names[position]] if name]
        for position in range(first, len(named.names))
    }
    kind = pl.col("type").fill_null("FS")
    is_plain = pl.col("any_of").is_null() & _HAS_NO_LIMIT
    passes = {"predecessor": kind.str.starts_with("F") & (pl.col("share") == 0), "successor": kind.str.ends_with("S")}
    for end, holds_for_each in passes.items():
        can_pass = holds_for_each & is_plain & pl.col(end).is_in([at for at, tasks in under.items() if tasks])
        for file, row, position in links.filter(pl.col(end) >= first, ~can_pass).select("file", "row", end).iter_rows():
            cause = "is a summary task, and this link cannot pass to the tasks under it; link those instead"
            findings.fault(file, f"{quoted(named.titles[position])} {cause}", row)
        passed = links.filter(can_pass)
        limits.LINKS.check(summaries.rows.file, links.height + sum(len(under[at]) for at in passed[end]))
        tasks = pl.Series(end, [under[at] for at in passed[end]], pl.List(pl.Int64))
        links = pl.concat([links.filter(pl.col(end) < first), passed.with_columns(tasks).explode(end)])
    return links


def _with_links_by_rule(links: pl.DataFrame, calendars: list[str], context: Context) -> pl.DataFrame:
    if (table := context.tables.get("sequencing")) is None:
        return links
    columns, selector, ends = Columns(table, context), Selector(context), ["predecessor", "successor"]
    needs = ["any_of", "order_only"]
    terms = _terms(columns, calendars).with_columns(file=pl.lit(table.file), origin=pl.lit(""))
    for index in range(table.height):
        rule = read_link_rule(columns, index, links, selector)
        made = rule.pairs.join(terms[index], how="cross").with_columns(rule=pl.lit(rule.name))
        if rule.only_linked:
            if terms["order_only"][index]:
                is_chosen = pl.struct(ends).is_in(rule.pairs.select(pl.struct(ends)).to_series().implode())
                links = links.with_columns(order_only=pl.when(is_chosen).then(True).otherwise("order_only"))
            # An alternative stays one, and so does a link that only orders.
            labels = links.select(*ends, *needs).unique(maintain_order=True)
            made = made.drop(needs).join(labels, on=ends, maintain_order="left")
        # A plain link says nothing beside one that waits at least as long, or also limits the wait.
        is_bare = (pl.col("type").fill_null("FS") == "FS") & pl.col("lag_calendar").is_null() & (pl.col("share") == 0)
        adds_nothing = is_bare & (pl.col("periods") == 0) & _HAS_NO_LIMIT
        if rule.only_linked and terms["order_only"][index] and not {"type", "lag"} & _given(table, index):
            made = made.filter(~adds_nothing)  # the links that are there keep their own terms
        stricter = made.filter(is_bare, pl.col("periods") >= 0, ~adds_nothing)
        plain = links.filter(adds_nothing).join(
            stricter, on=[*ends, *needs], how="anti", nulls_equal=True, maintain_order="left"
        )
        links = pl.concat([links.filter(~adds_nothing), plain, made], how="diagonal")
    return links


def _given(table: Table, index: int) -> set[str]:
    return {name for name, column in table.fields.items() if table.columns[column][index] != ""}


def _without_lone_alternatives(links: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """An `any_of` group of one link is a plain link, unless stand-ins would then be sought through it."""
    if not links["any_of"].count():
        return links
    is_alternative = pl.col("any_of").is_not_null()
    is_lone = is_alternative & (pl.len().over("successor", "any_of") == 1)
    doubts = {
        "share their any_of label with no other link into their successor, so each must hold": is_lone,
        "have an any_of label, but another link makes the same predecessor always needed": is_alternative
        & (~is_alternative).any().over("predecessor", "successor"),
    }
    for cause, condition in doubts.items():
        if (found := links.filter(condition)).height:
            findings.warn(found["file"][0], f"{found.height:,} link(s) {cause}", found["row"][0])
    if links["order_only"].any():
        return links
    return links.with_columns(any_of=pl.when(~is_lone).then("any_of"))


def _check_limits(links: pl.DataFrame, findings: Findings) -> None:
    # A negative lag in working periods can reach further back than its number.
    stretches = (pl.col("lag") < 0) & pl.col("lag_calendar").is_not_null()
    for limit, is_hard in (("max_lag", pl.lit(True)), ("max_wait", pl.col("wait_penalty").is_null())):
        faulty = links.filter(pl.col(limit) < pl.col("lag"), is_hard, ~stretches)
        for file, row, lag, most in faulty.select("file", "row", "lag", limit).iter_rows():
            findings.fault(file, f"the {limit} of {most:,} period(s) is below the lag of {lag:,}", row)
    is_firm = pl.col("order_only").is_null() & pl.col("any_of").is_null()
    if (
        links["order_only"].count()
        and (found := links.filter(pl.col("order_only") & is_firm.any().over("predecessor", "successor"))).height
    ):
        cause = f"{found.height:,} link(s) are order_only, but another link makes the same predecessor always needed"
        findings.warn(found["file"][0], cause, found["row"][0])


def _without_echoes(links: pl.DataFrame) -> pl.DataFrame:
    """Exports list bare ids in a column beside the full links; those are not further FS links."""
    if links["origin"].n_unique() < 2:
        return links
    spelt_out_in = pl.col("origin").filter(pl.col("type").is_not_null()).first().over("predecessor", "successor")
    return links.filter(pl.col("type").is_not_null() | (spelt_out_in == pl.col("origin")).fill_null(True))


def _lag(columns: Columns, cell: Cell, column: int, unit: str = "") -> Lag:
    if cell == "":
        return Lag()
    amount, word = split_amount(cell) if isinstance(cell, str) else (cell, "")
    if (word or unit).endswith("%"):
        return Lag(share=columns.number(amount, column) / 100)
    return Lag(periods=columns.span(cell, column, unit))


def _from_table(columns: Columns, ids: Ids, calendars: list[str]) -> pl.DataFrame:
    ends = {end: ids.look_up(columns, columns.table.fields[end]) for end in ("predecessor", "successor")}
    return pl.DataFrame(ends, schema=dict.fromkeys(ends, pl.Int64)).hstack(_terms(columns, calendars))


def _terms(columns: Columns, calendars: list[str]) -> pl.DataFrame:
    """All that the rows say of their links, but for the two ends."""
    table, fields = columns.table, columns.table.fields

    def read_type(cell: Cell) -> str:
        kind = link_type(as_text(cell)) if cell != "" else "FS"
        if kind is None:
            raise ValueError(f"unknown link type {quoted(cell)}; use FS, SS, FF or SF")
        return kind

    types = columns.convert(fields["type"], read_type, "FS") if "type" in fields else ["FS"] * table.height
    lags = [Lag()] * table.height
    if "lag" in fields:
        unit = columns.header_unit(fields["lag"])
        lags = columns.convert(fields["lag"], lambda cell: _lag(columns, cell, fields["lag"], unit), Lag())
    found = {
        "type": types,
        "periods": [lag.periods for lag in lags],
        "share": [lag.share for lag in lags],
        "row": table.rows,
    }
    return pl.DataFrame(found, schema={name: _FOUND[name] for name in found}).hstack(
        _rules_from_table(columns, calendars)
    )


def _rules_from_table(columns: Columns, calendars: list[str]) -> pl.DataFrame:
    table, fields = columns.table, columns.table.fields
    found: dict[str, object] = {name: pl.Series(dtype=kind).clear(table.height) for name, kind in _FOUND_RULES.items()}
    for limit in fields.keys() & _LIMITS:
        found[f"{limit}_periods"], found[f"{limit}_share"] = _limits(columns, fields[limit]).T
    if "wait_penalty" in fields:
        penalty, wait = costs(columns, "wait_penalty"), np.array(found["max_wait_periods"], float)
        if len(idle := np.flatnonzero((penalty > 0) & np.isnan(wait))):
            cause = f"{len(idle):,} row(s) have no max_wait, so their penalty is never paid; write 0 if no wait is free"
            columns.warn(int(idle[0]), fields["wait_penalty"], cause)
        wait[penalty == 0] = math.nan  # a wait that costs nothing is no limit
        found |= {
            "max_wait_periods": wait,
            "wait_penalty": pl.Series(np.where(np.isnan(wait), np.nan, penalty), nan_to_null=True),
        }
    if "order_only" in fields:
        found["order_only"] = [
            answer == "yes" or None for answer in columns.choices("order_only", ANSWERS, "yes or no")
        ]
    if "any_of" in fields:
        found["any_of"] = [text if text.strip("-–—") else None for text in table.text(fields["any_of"])]
    if "lag_calendar" in fields and calendars:
        named = calendars_named(columns, fields["lag_calendar"], calendars)
        elapsed = columns.elapsed(fields["lag"]) if "lag" in fields else [False] * table.height
        found["lag_calendar"] = [None if is_elapsed else name for name, is_elapsed in zip(named, elapsed, strict=True)]
    elif "lag_calendar" in fields and any(table.text(fields["lag_calendar"])):
        columns.warn(None, fields["lag_calendar"], "there is no calendars table, so every lag is elapsed time")
    return pl.DataFrame(found, schema=_FOUND_RULES)


def _limits(columns: Columns, column: int) -> Floats:
    """[row, field of `Lag`]. The periods are NaN where there is none."""
    unit, none = columns.header_unit(column), Lag(math.nan)
    found = columns.convert(column, lambda cell: none if is_nothing(cell) else _lag(columns, cell, column, unit), none)
    return np.array(found, float).reshape(-1, 2)


def _from_column(columns: Columns, name: str, ids: Ids, first: int) -> pl.DataFrame:
    """`first` is the position of the table's first row among `ids`."""
    column, found = columns.table.fields.get(name), []
    if column is None:
        return _FOUND.to_frame()
    for index, text in enumerate(columns.table.text(column)):
        for piece in split_entries(text, ids.position):
            try:
                entry = parse_entry(piece, ids.position)
                if entry.other not in ids.position:
                    raise ValueError(ids.unknown(entry.other))
                lag = _lag(columns, entry.lag, column)
            except ValueError as error:
                columns.fault(index, column, str(error))
                continue
            ends = (ids.position[entry.other], first + index)[:: 1 if name == "predecessors" else -1]
            found.append((*ends, entry.type, *lag, columns.table.rows[index]))
        limits.LINKS.check(columns.table.file, len(found))
    return pl.DataFrame(found, schema=_FOUND, orient="row")


def _check_cycles(links: pl.DataFrame, names: list[str], findings: Findings) -> None:
    predecessor, successor = links["predecessor"].to_numpy(), links["successor"].to_numpy()
    suspects = _links_that_may_loop(predecessor, successor)
    if not len(suspects):
        return
    import networkx as nx

    graph = nx.DiGraph()
    ends = zip(predecessor[suspects].tolist(), successor[suspects].tolist(), suspects.tolist(), strict=True)
    graph.add_weighted_edges_from(ends, weight="link")
    loops = [[node, node] for node in nx.nodes_with_selfloops(graph)]
    knots = (nodes for nodes in nx.strongly_connected_components(graph) if len(nodes) > 1)
    for knot in sorted(knots, key=min)[:_CYCLES_SHOWN]:
        # A link that points up the file is the likeliest mistake; the shortest way back shows it best.
        first = min(knot)
        last = max(node for node in graph.predecessors(first) if node in knot and node != first)
        loops.append([*nx.shortest_path(graph, first, last), first])
    for loop in loops:
        link = graph.edges[loop[-2], loop[-1]]["link"]
        path = [names[node] for node in loop]
        if len(path) > 60:
            path[30:-30] = [f"({len(path) - 60:,} more)"]
        findings.fault(links["file"][link], "the links form a cycle: " + " -> ".join(path), links["row"][link])


def _links_that_may_loop(predecessor: Ints, successor: Ints) -> Ints:
    """A cycle has a link that points up the file. Most designs have none, and need not wait for networkx."""
    backward = predecessor >= successor
    if not backward.any():
        return np.empty(0, np.int64)
    low, high = successor[backward].min(), predecessor[backward].max()
    return np.flatnonzero((np.minimum(predecessor, successor) >= low) & (np.maximum(predecessor, successor) <= high))
