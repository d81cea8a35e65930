"""MineLib's open-pit benchmarks: `.cpit` and `.upit`, with the `.prec` beside them."""

from collections.abc import Sequence
from pathlib import Path

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.table import Cell, Table
from storage.readers.cells.vocabulary import key
from storage.readers.files.number_lines import count, filled_lines, number
from storage.readers.files.text import read_text
from storage.readers.findings import Findings, quoted
from storage.readers.formats.source_tables import SourceTables

Lines = list[tuple[int, list[str]]]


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
    if kind not in ("CPIT", "UPIT"):
        raise InputError.at(file, f"only CPIT and UPIT instances are read, not {quoted(kind)}")
    size = count(*instance.fact("NBLOCKS"))
    limits.ACTIVITIES.check(file, size)
    rows, value = [0] * size, [0.0] * size
    for row, (block, amount) in instance.lines("OBJECTIVE_FUNCTION", [2]):
        index = _index(block, size, "block", file, row)
        if rows[index]:
            raise InputError.at(file, f"block {index} already has a value, in row {rows[index]}", row)
        rows[index], value[index] = row, number(amount, file, row)
    if 0 in rows:
        raise InputError.at(file, f"block {rows.index(0)} has no value; is the file half copied?")
    blocks: dict[str, Sequence[Cell]] = {"id": [*map(str, range(size))], "duration": [1.0] * size, "value": value}
    tables = {"precedences": _precedences(companion(path, ".prec"), size, findings)}
    horizon, rate, use = 1, 0.0, dict[str, list[float]]()
    if kind == "CPIT":
        horizon, rate = count(*instance.fact("NPERIODS")), number(*instance.fact("DISCOUNT_RATE"))
        limits.HORIZON.check(file, horizon)
        use = _use(instance, size)
        tables["resources"] = _capacities(instance, use, horizon)
    else:
        tables["resources"] = Table.of(file, "resources", [], {"resource": [], "capacity": []})
    blocks |= use | _coordinates(companion(path, ".blocks"), size, findings)
    tables["activities"] = Table.of(file, "activities", rows, blocks)
    findings.note(file, "NPV is in MineLib's convention: the first period is not discounted")
    return SourceTables(
        tables, {"horizon": horizon, "discount_rate": rate, "period": "year"}, first_period_undiscounted=True
    )


def _index(word: str, size: int, what: str, file: str, row: int) -> int:
    index = count(word, file, row)
    if index >= size:
        raise InputError.at(file, f"there is no {what} {word}: they are numbered 0 to {size - 1}", row)
    return index


def _use(instance: _Instance, size: int) -> dict[str, list[float]]:
    file, width = instance.file, count(*instance.fact("NRESOURCE_SIDE_CONSTRAINTS"))
    limits.RESOURCES.check(file, width)
    limits.CELLS.check(file, width * size)
    use = [[0.0] * size for _ in range(width)]
    for row, (block, resource, word) in instance.lines("RESOURCE_CONSTRAINT_COEFFICIENTS", [3]) if width else []:
        if (amount := number(word, file, row)) < 0:
            raise InputError.at(file, "a negative coefficient, as in a blending constraint, is not modelled", row)
        use[_index(resource, width, "resource", file, row)][_index(block, size, "block", file, row)] = amount
    return {f"R{resource}": amounts for resource, amounts in enumerate(use)}


def _capacities(instance: _Instance, use: dict[str, list[float]], horizon: int) -> Table:
    file, all_of = instance.file, [sum(amounts) for amounts in use.values()]
    rows, names, periods, capacities = [], [], [], []
    for row, (resource, period, sense, *words) in instance.lines("RESOURCE_CONSTRAINT_LIMITS", [4, 5]) if use else []:
        index, bounds = _index(resource, len(use), "resource", file, row), [number(word, file, row) for word in words]
        if (sense.upper(), len(bounds)) not in (("L", 1), ("G", 1), ("I", 2)):
            raise InputError.at(file, "a limit is L or G and one number, or I and two", row)
        if sense.upper() != "L" and bounds[0] > 0:
            cause = f"resource {index} must use at least {bounds[0]:,.10g}, but Orepass models only upper limits"
            raise InputError.at(file, cause, row)
        rows.append(row)
        names.append(f"R{index}")
        periods.append(_index(period, horizon, "period", file, row) + 1.0)
        capacities.append(all_of[index] if sense.upper() == "G" else bounds[-1])
    if len(set(zip(names, periods, strict=True))) != len(use) * horizon:
        raise InputError.at(file, f"should have a limit for each of its {len(use)} resources in all {horizon} periods")
    return Table.of(file, "resources", rows, {"resource": names, "from_period": periods, "capacity": capacities})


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
