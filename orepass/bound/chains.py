"""What the closure is made of: a chain of finishes for each activity, and arcs between the chains.

Alternatives of which one at most is done, and which need the same activities, share a chain: its nodes take turns
between them, so the closure chooses one by itself. A group of `any_of` links out of one chain is then a plain arc.
Every other group becomes a row: no more of the successor has finished by any time than of its predecessors together.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import Links, all_links, into, needed_alternatives, needs
from orepass.core.limits import AT_FINISH, Limits, exclusive_sets, hard_limits
from orepass.preprocess.instance import Instance

ACCESS_WINDOWS = 60  # of a group's row. More cost time for every group, and the LP's own grid is seldom finer


class Chains(NamedTuple):
    first_member: Ints
    member: Ints
    """Chain `c` has the activities `member[first_member[c]:first_member[c + 1]]`."""
    first_arc: Ints
    head: Ints
    """Chain `c` needs the chains `head[first_arc[c]:first_arc[c + 1]]`."""
    first_link: Ints
    link: Links
    """Arc `a` holds if any of `link[first_link[a]:first_link[a + 1]]` does."""

    @property
    def size(self) -> int:
        return len(self.first_member) - 1

    @property
    def tail(self) -> Ints:
        """Per arc."""
        return np.repeat(np.arange(self.size), np.diff(self.first_arc))

    def chain_of(self, activities: int) -> Ints:
        """For each of the problem's activities; negative if it is in none of these."""
        chain = np.full(activities, -1)
        chain[self.member] = np.repeat(np.arange(self.size), np.diff(self.first_member))
        return chain

    def only(self, kept: Flags) -> "Chains":
        """Without the arcs that lead to other chains."""
        number, tail = np.cumsum(kept) - 1, self.tail
        arcs = kept[tail] & kept[self.head]
        members, links = np.diff(self.first_member), np.diff(self.first_link)
        return Chains(
            np.append(0, np.cumsum(members[kept])),
            self.member[np.repeat(kept, members)],
            np.searchsorted(number[tail[arcs]], np.arange(np.count_nonzero(kept) + 1)),
            number[self.head[arcs]],
            np.append(0, np.cumsum(links[arcs])),
            self.link[np.repeat(arcs, links)],
        )


def single_chains(instance: Instance) -> Chains:
    """A chain for each activity, and no arc for any group."""
    links = needs(instance.problem)
    return _assemble(np.arange(instance.problem.size), links, np.arange(len(links)))


def shared_chains(instance: Instance) -> tuple[Chains, list[Limits]]:
    """The chains, and a row for each group that has no arc."""
    problem, firm = instance.problem, needs(instance.problem)
    chain = np.unique(_leaders(instance, firm), return_inverse=True)[1]
    width = np.bincount(chain)
    # The members of a shared chain each have a link to the same head. Whichever is done, its own must hold.
    pair = chain[firm["after"]] * len(width) + chain[firm["before"]]
    arc = np.where(width[chain[firm["after"]]] > 1, -1 - pair, np.arange(len(firm)))

    link, group = needed_alternatives(problem)
    either = all_links(problem)[link]
    head, first = chain[either["before"]], np.flatnonzero(np.diff(group, prepend=-1))
    one_head = np.bincount(group, head != head[first][group]) == 0
    as_arc = (one_head & (width[chain[either["after"][first]]] == 1))[group]
    chains = _assemble(
        chain, np.concatenate((firm, either[as_arc]), dtype=firm.dtype), np.append(arc, len(firm) + group[as_arc])
    )
    named = np.bincount(np.unique(group * problem.size + either["before"]) // max(problem.size, 1))
    as_row = ~(as_arc & (named[group] == width[head]))
    return chains, _access_rows(either[as_row], group[as_row], problem.horizon)


def _leaders(instance: Instance, firm: Links) -> Ints:
    """Per activity: itself, or the first of those that it shares a chain with."""
    size = instance.problem.size
    leader, before = np.arange(size), into(size, firm)
    free = ~instance.required & (np.bincount(firm["before"], minlength=size) == 0)
    activity, series = exclusive_sets(instance.limits, instance.problem.duration)
    order = np.argsort(series, kind="stable")
    for members in np.split(activity[order], np.flatnonzero(np.diff(series[order])) + 1) if len(order) else ():
        needed = {frozenset(before.other[before.first[each] : before.first[each + 1]].tolist()) for each in members}
        if free[members].all() and len(needed) == 1:
            leader[members], free[members] = members.min(), False
    return leader


def _assemble(chain: Ints, links: Links, arc: Ints) -> Chains:
    """Links with the same number in `arc` make one arc."""
    count = int(chain.max(initial=-1)) + 1
    order = np.lexsort((arc, chain[links["after"]]))
    links, arc = links[order], arc[order]
    first_link = np.flatnonzero(np.diff(arc, prepend=arc[:1] - 1))
    member = np.argsort(chain, kind="stable")
    return Chains(
        np.searchsorted(chain[member], np.arange(count + 1)),
        member,
        np.searchsorted(chain[links["after"][first_link]], np.arange(count + 1)),
        chain[links["before"][first_link]],
        np.append(first_link, len(links)),
        links,
    )


def _access_rows(links: Links, group: Ints, horizon: int) -> list[Limits]:
    """Where a negative delay lets the successor finish first, only the whole life can be compared."""
    found, early = [], np.isin(group, group[links["delay"] < 0])
    in_time = np.unique(np.linspace(0, horizon, ACCESS_WINDOWS + 1).round().astype(np.int64))
    for closes, chosen in ((in_time, ~early), (np.array([0, horizon]), early)):
        if chosen.any():
            _, first, series = np.unique(group[chosen], return_index=True, return_inverse=True)
            activity = np.append(links["after"][chosen][first], links["before"][chosen])
            rate = np.append(np.ones(len(first)), -np.ones(len(series)))
            draws = activity, np.append(np.arange(len(first)), series), rate, np.full(len(rate), AT_FINISH)
            found.append(hard_limits(closes, np.zeros((len(first), len(closes))), np.ones(len(first), bool), draws))
    return found
