"""MineLib's open-pit benchmarks: `.cpit`, `.upit` and `.pcpsp`, with the `.prec` beside them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.table import Cell, Table
from storage.readers.cells.vocabulary import key
from storage.readers.files.number_lines import count, filled_lines, number
from storage.readers.files.text import read_text
from storage.readers.findings import Findings, quoted
from storage.readers.formats.source_tables import SourceTables

Lines = list[tuple[int, list[str]]]
SUFFIXES = (".cpit", ".upit", ".pcpsp")


class _Limit(NamedTuple):
    row: int
    resource: int
    period: float
    least: float
    most: float


def companion(path: Path, suffix: str) -> Path:
    """The file of the same name with another ending, in whatever case."""
    wanted = path.with_suffix(suffix)
    if wanted.exists() or not path.parent.is_dir():
        return wanted
    return next((other for other in path.parent.iterdir() if other.name.lower() == wanted.name.lower()), wanted)


class _Instance:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.file = path.name
        self.facts: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, Lines] = {}
        current = None
        for row, line in filled_lines(read_text(path, findings), "%"):
            name, colon, value = line.partition(":")
            if line.upper() == "EOF":
                break
            if colon:
                self.facts[key(name)] = (row, value.strip())
                current = None if value.strip() else self.sections.setdefault(key(name), [])
            elif current is None:
                raise InputError.at(self.file, f"{quoted(line)} is in no section; is this a MineLib file?", row)
            else:
                current.append((row, line.split()))
        else:
            # Coefficients are sparse, so nothing else would show that some were cut off.
            if "resourceconstraintcoefficients" in self.sections:
                raise InputError.at(self.file, "does not end with EOF; is it half copied?")

    def fact(self, name: str) -> tuple[str, str, int]:
        """The text, file and row of a header line."""
        if key(name) not in self.facts:
            raise InputError.at(self.file, f"has no {name} line")
        row, value = self.facts[key(name)]
        return value, self.file, row

    def lines(self, name: str, width: Sequence[int]) -> Lines:
        self.fact(name)
        for row, words in self.sections.get(key(name), []):
            if len(words) not in width:
                raise InputError.at(self.file, f"a line of {name} should have {width[0]} entries", row)
        return self.sections.get(key(name), [])


def read_minelib(path: Path, findings: Findings) -> SourceTables:
    instance, file = _Instance(path, findings), path.name
    kind = instance.fact("TYPE")[0].upper()
    if f".{kind.lower()}" not in SUFFIXES:
        raise InputError.at(file, f"only CPIT, UPIT and PCPSP instances are read, not {quoted(kind)}")
    size, places = count(*instance.fact("NBLOCKS")), _count_destinations(instance) if kind == "PCPSP" else 1
    limits.ACTIVITIES.check(file, size)
    limits.CELLS.check(file, size * places)
    rows, value = _values(instance, size, places)
    tables = {"precedences": _precedences(companion(path, ".prec"), size, findings)}
    settings: dict[str, object] = {"horizon": 1, "discount_rate": 0.0, "period": "year"}
    use, bounds = np.zeros((0, places, size)), list[_Limit]()
    if kind != "UPIT":
        settings["horizon"] = horizon = count(*instance.fact("NPERIODS"))
        settings["discount_rate"] = number(*instance.fact("DISCOUNT_RATE"))
        limits.HORIZON.check(file, horizon)
        use = _use(instance, size, places, kind == "PCPSP")
        bounds = _limits(instance, use, horizon)
    is_shared = np.all(use == use[:, :1], axis=(1, 2))
    tables["resources"] = _capacities(file, [limit for limit in bounds if is_shared[limit.resource]])
    blocks = {"value": value[0], **{f"R{resource}": amounts.max(axis=0) for resource, amounts in enumerate(use)}}
    if places > 1:
        routing = _Routing(file, value, use, [limit for limit in bounds if not is_shared[limit.resource]])
        blocks, tables, settings["material"] = blocks | routing.blocks, tables | routing.tables, routing.material
    cells: dict[str, Sequence[Cell]] = {"id": [*map(str, range(size))], "duration": [1.0] * size}
    cells |= {name: column.tolist() for name, column in blocks.items()}
    cells |= _coordinates(companion(path, ".blocks"), size, findings)
    tables["activities"] = Table.of(file, "activities", rows, cells)
    findings.note(file, "NPV is in MineLib's convention: the first period is not discounted")
    return SourceTables(tables, settings, first_period_undiscounted=True)


class _Routing:
    """The destinations of a PCPSP, as plants. A block's `value` is what it costs at its worst destination, and each
    plant pays for the `gain` on that. `bounds` are those of the resources whose use depends on the destination."""

    def __init__(self, file: str, value: Floats, use: Floats, bounds: list[_Limit]) -> None:
        names, is_open = np.array([f"D{place}" for place in range(len(value))]), value >= -limits.LARGEST_NUMBER
        worst = np.where(is_open.any(axis=0), np.min(value, axis=0, where=is_open, initial=0.0), value[0])
        gains = {name: gain for name, gain in zip(names.tolist(), (value - worst) * is_open, strict=True) if gain.any()}
        closed = {f"open to {name}": row * 1.0 for name, row in zip(names, is_open, strict=True) if not row.all()}
        self.blocks = {"value": worst, **{f"{name} gain": gain for name, gain in gains.items()}, **closed}
        at = {limit.resource: use[limit.resource].any(axis=1) for limit in bounds}
        for resource, places in at.items():
            if np.any(use[resource, places] != use[resource].max(axis=0)):
                cause = "counts a block differently at two destinations, and only one amount for each is modelled"
                raise InputError.at(file, f"resource {resource} {cause}")
        # What every block has some of can be the material, and its limit at one plant is then that plant's capacity.
        self.material = next((f"R{each}" for each in at if use[each].max(axis=0).all()), "blocks")
        if self.material == "blocks":
            self.blocks["blocks"] = np.ones(len(worst))
        capacity: dict[str, Cell] = dict.fromkeys(names.tolist(), "")
        for resource, places in at.items():
            own = {(limit.least, limit.most) for limit in bounds if limit.resource == resource}
            if f"R{resource}" == self.material and places.sum() == len(own) == 1 and min(own)[0] <= 0:
                capacity[names[places][0]] = min(own)[1]
                bounds = [limit for limit in bounds if limit.resource != resource]
        plants = [(name, most, f"open to {name}>0" * (f"open to {name}" in closed)) for name, most in capacity.items()]
        targets = [
            (f"R{resource}", "|".join(names[at[resource]]), period, period, least if least > 0 else "", most)
            for _, resource, period, least, most in bounds
        ]
        prices = [(f"{name} gain", 1.0, name) for name in gains]
        self.tables = {
            role: Table.of(
                file, role, range(1, len(rows) + 1), dict(zip(headers, zip(*rows, strict=True), strict=True))
            )
            for role, headers, rows in (
                ("destinations", ("destination", "capacity", "where"), plants),
                ("prices", ("quantity", "price", "at"), prices),
                ("targets", ("quantity", "at", "from_period", "to_period", "min", "max"), targets),
            )
            if rows
        }


def _count_destinations(instance: _Instance) -> int:
    general, file, row = instance.fact("NGENERAL_SIDE_CONSTRAINTS")
    if count(general, file, row):
        cause = f"has {general} general side constraint(s), which are not modelled; only limits on resources are"
        raise InputError.at(file, cause, row)
    text, _, row = instance.fact("NDESTINATIONS")
    if not (places := count(text, file, row)):
        raise InputError.at(file, "has no destinations", row)
    limits.DESTINATIONS.check(file, places, row)
    return places


def _values(instance: _Instance, size: int, places: int) -> tuple[list[int], Floats]:
    """Each block's row in the file, and its value: [destination, block]."""
    file, rows, value = instance.file, [0] * size, np.zeros((places, size))
    for row, (block, *amounts) in instance.lines("OBJECTIVE_FUNCTION", [1 + places]):
        index = _index(block, size, "block", file, row)
        if rows[index]:
            raise InputError.at(file, f"block {index} already has a value, in row {rows[index]}", row)
        rows[index], value[:, index] = row, [number(amount, file, row) for amount in amounts]
    if 0 in rows:
        raise InputError.at(file, f"block {rows.index(0)} has no value; is the file half copied?")
    return rows, value


def _index(word: str, size: int, what: str, file: str, row: int) -> int:
    index = count(word, file, row)
    if index >= size:
        raise InputError.at(file, f"there is no {what} {word}: they are numbered 0 to {size - 1}", row)
    return index


def _use(instance: _Instance, size: int, places: int, by_destination: bool) -> Floats:
    """[resource, destination, block]"""
    file, width = instance.file, count(*instance.fact("NRESOURCE_SIDE_CONSTRAINTS"))
    limits.RESOURCES.check(file, width)
    limits.CELLS.check(file, width * places * size)
    use = np.zeros((width, places, size))
    lines = instance.lines("RESOURCE_CONSTRAINT_COEFFICIENTS", [3 + by_destination]) if width else []
    for row, (block, *named, resource, word) in lines:
        if (amount := number(word, file, row)) < 0:
            raise InputError.at(file, "a negative coefficient, as in a blending constraint, is not modelled", row)
        place = _index(named[0], places, "destination", file, row) if named else 0
        use[_index(resource, width, "resource", file, row), place, _index(block, size, "block", file, row)] = amount
    return use


def _limits(instance: _Instance, use: Floats, horizon: int) -> list[_Limit]:
    file, width, found = instance.file, len(use), []
    all_of = [sum(amounts) for amounts in use.max(axis=1).tolist()]
    for row, (resource, period, sense, *words) in instance.lines("RESOURCE_CONSTRAINT_LIMITS", [4, 5]) if width else []:
        index, bounds = _index(resource, width, "resource", file, row), [number(word, file, row) for word in words]
        if (sense.upper(), len(bounds)) not in (("L", 1), ("G", 1), ("I", 2)):
            raise InputError.at(file, "a limit is L or G and one number, or I and two", row)
        least = 0.0 if sense.upper() == "L" else bounds[0]
        most = max(all_of[index], least) if sense.upper() == "G" else bounds[-1]
        found.append(_Limit(row, index, _index(period, horizon, "period", file, row) + 1.0, least, most))
    if len({(limit.resource, limit.period) for limit in found}) != width * horizon:
        raise InputError.at(file, f"should have a limit for each of its {width} resources in all {horizon} periods")
    return found


def _capacities(file: str, bounds: list[_Limit]) -> Table:
    for row, resource, _, least, _ in bounds:
        if least > 0:
            cause = f"resource {resource} must use at least {least:,.10g}, but Orepass models only upper limits"
            raise InputError.at(file, cause, row)
    columns: dict[str, Sequence[Cell]] = {
        "resource": [f"R{limit.resource}" for limit in bounds],
        "from_period": [limit.period for limit in bounds],
        "capacity": [limit.most for limit in bounds],
    }
    return Table.of(file, "resources", [limit.row for limit in bounds], columns)


def _precedences(path: Path, size: int, findings: Findings) -> Table:
    file = path.name
    rows: list[int] = []
    before: list[str] = []
    after: list[str] = []
    listed = set()
    for row, line in filled_lines(read_text(path, findings), ("%", "EOF")):
        block, *words = line.split()
        if not words or count(words[0], file, row) != len(words) - 1:
            raise InputError.at(file, "should hold a block, its number of predecessors, and that many", row)
        listed.add(_index(block, size, "block", file, row))
        before += words[1:]
        after += [block] * (len(words) - 1)
        rows += [row] * (len(words) - 1)
        limits.LINKS.check(file, len(rows))
    if len(listed) < size:
        raise InputError.at(file, f"lists {len(listed):,} of the {size:,} blocks; is it half copied?")
    return Table.of(file, "precedences", rows, {"predecessor": before, "successor": after, "type": ["SS"] * len(rows)})


def _coordinates(path: Path, size: int, findings: Findings) -> dict[str, list[float]]:
    if not path.is_file():
        return {}
    lines = [(row, line.split(None, 4)) for row, line in filled_lines(read_text(path, findings), ("%", "EOF"))]
    if [words[0] for _, words in lines if len(words) >= 4] != [*map(str, range(size))] or len(lines) != size:
        findings.warn(path.name, "does not list each block in order with its x, y and z, and is ignored")
        return {}
    return {axis: [number(words[at], path.name, row) for row, words in lines] for at, axis in enumerate("xyz", 1)}
