"""The project-scheduling benchmarks: PSPLIB's `.sm` and Patterson's `.rcp`."""

from pathlib import Path
from typing import NamedTuple

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.table import Cell, Table
from storage.readers.cells.vocabulary import key
from storage.readers.files.number_lines import count, filled_lines
from storage.readers.files.text import read_text
from storage.readers.findings import Findings
from storage.readers.formats.source_tables import SourceTables

_DISCOUNT_RATE = 0.001
_SECTIONS = {
    "precedencerelations": "PRECEDENCE RELATIONS",
    "requestsdurations": "REQUESTS/DURATIONS",
    "resourceavailabilities": "RESOURCEAVAILABILITIES",
}

Record = tuple[int, list[int]]
"""A row of the file and its numbers."""


class Job(NamedTuple):
    row: int
    number: int
    duration: int
    use: list[int]


def read_psplib(path: Path, findings: Findings) -> SourceTables:
    file = path.name
    facts, sections = _facts_and_sections(read_text(path, findings), file)
    relations, requests, availabilities = (sections[name] for name in _SECTIONS)
    if facts.get("nonrenewable") or facts.get("doublyconstrained"):
        raise InputError.at(file, "has nonrenewable resources; only single-mode files with renewable ones are read")
    size = facts.get("jobsinclsupersourcesink", len(requests))
    if not size == len(relations) == len(requests):
        cause = f"should have {size} jobs, but has links for {len(relations)} and durations for {len(requests)}"
        raise InputError.at(file, cause + "; only single-mode files are read")
    capacities = availabilities[0] if availabilities else (0, [])
    width = facts.get("renewable", len(capacities[1]))
    if len(availabilities) > 1 or len(capacities[1]) != width:
        raise InputError.at(file, f"should end with one row of {width} capacities", capacities[0])
    links = []
    for row, numbers in relations:
        if len(numbers) < 3 or numbers[1] != 1 or numbers[2] != len(numbers) - 3:
            raise InputError.at(file, "should hold a job, 1 mode, its number of successors, and that many", row)
        links += [(row, numbers[0], successor) for successor in numbers[3:]]
    for row, numbers in requests:
        if len(numbers) != 3 + width:
            raise InputError.at(file, f"should hold a job, its mode, its duration and {width} requests", row)
    jobs = [Job(row, numbers[0], numbers[2], numbers[3:]) for row, numbers in requests]
    return _draft(file, jobs, links, capacities, facts.get("horizon"))


def _facts_and_sections(text: str, file: str) -> tuple[dict[str, int], dict[str, list[Record]]]:
    facts: dict[str, int] = {}
    sections: dict[str, list[Record]] = {}
    current = None
    for row, line in filled_lines(text):
        name, colon, value = line.partition(":")
        if key(name[:80]) in _SECTIONS:
            current = sections.setdefault(key(name[:80]), [])
        elif line.startswith("*"):
            current = None
        elif current is not None:
            is_heading = not current and (line[0].isalpha() or line.startswith("--"))
            if not is_heading:
                current.append((row, [count(word, file, row) for word in line.split()]))
        elif colon and value.split() and key(name[:80]).startswith(("jobs", "horizon", "renew", "nonrenew", "doubly")):
            facts[key(name[:80])] = count(value.split()[0], file, row)
    for name, title in _SECTIONS.items():
        if name not in sections:
            raise InputError.at(file, f"not a whole PSPLIB file: it has no {title} section")
    return facts, sections


def read_patterson(path: Path, findings: Findings) -> SourceTables:
    """A stream of numbers: line ends mean nothing, since long records wrap."""
    file = path.name
    stream = ((row, word) for row, line in filled_lines(read_text(path, findings)) for word in line.split())

    def take(amount: int, what: str) -> Record:
        found = [pair for _, pair in zip(range(amount), stream, strict=False)]
        if len(found) < amount:
            raise InputError.at(file, f"ends before {what}", found[-1][0] if found else None)
        return found[0][0] if found else 0, [count(word, file, row) for row, word in found]

    row, (size, width) = take(2, "the numbers of jobs and resources")
    limits.ACTIVITIES.check(file, size, row)
    limits.RESOURCES.check(file, width, row)
    capacities = take(width, "the last capacity")
    jobs: list[Job] = []
    links: list[tuple[int, int, int]] = []
    for number in range(1, size + 1):
        row, (duration, *use, successors) = take(width + 2, f"the end of job {number} of {size}")
        limits.LINKS.check(file, len(links) + successors, row)
        jobs.append(Job(row, number, duration, use))
        links += [(row, number, other) for other in take(successors, f"the last successor of job {number}")[1]]
    if extra := next(stream, None):
        raise InputError.at(file, f"goes on after its {size} jobs", extra[0])
    return _draft(file, jobs, links, capacities, None)


def _draft(
    file: str, jobs: list[Job], links: list[tuple[int, int, int]], capacities: Record, horizon: int | None
) -> SourceTables:
    """Each real job is worth 1, and the dummies at either end nothing."""
    limits.RESOURCES.check(file, len(capacities[1]))
    names = [f"R{number}" for number in range(1, len(capacities[1]) + 1)]
    dummies = {job.number for job in jobs[:1] + jobs[-1:] if job.duration == 0}
    activities: dict[str, list[Cell]] = {
        "id": [str(job.number) for job in jobs],
        "duration": [float(job.duration) for job in jobs],
        "value": [float(job.number not in dummies) for job in jobs],
        **{name: [float(job.use[resource]) for job in jobs] for resource, name in enumerate(names)},
    }
    ends = {"predecessor": [str(link[1]) for link in links], "successor": [str(link[2]) for link in links]}
    supply: dict[str, list[Cell]] = {"resource": [*names], "capacity": [*map(float, capacities[1])]}
    tables = {
        "activities": Table.of(file, "activities", [job.row for job in jobs], activities),
        "precedences": Table.of(file, "precedences", [link[0] for link in links], ends),
        "resources": Table.of(file, "resources", [capacities[0]] * len(names), supply),
    }
    if horizon is None:
        horizon = max(sum(job.duration for job in jobs), 1)
    return SourceTables(tables, {"horizon": horizon, "discount_rate": _DISCOUNT_RATE})
