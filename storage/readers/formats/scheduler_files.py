"""Which scheduler a file is from, and the way to read it."""

from pathlib import Path

from storage.errors import InputError
from storage.readers.cells.scenario_keys import Format
from storage.readers.files.text import decode, read_bytes
from storage.readers.files.xml_tree import parse_xml
from storage.readers.findings import Findings, quoted
from storage.readers.formats.mpxj_conversion import MPP, PRIMAVERA_XML, convert
from storage.readers.formats.ms_project import read_ms_project
from storage.readers.formats.primavera import read_primavera
from storage.readers.formats.scheduler_plan import SchedulerPlan
from storage.readers.formats.xer_tables import read_tables

SCHEDULER_FILES = (".xer", ".xml", ".pmxml", ".mpp")


def read_scheduler_plan(path: Path, options: Format, findings: Findings) -> SchedulerPlan:
    data, ending = read_bytes(path), path.suffix.lower()
    if ending == ".xer":
        return read_primavera(read_tables(data, path, options.encoding, findings), path.name, options, findings)
    if ending == ".mpp":
        data = convert(path, MPP, findings)
    root = parse_xml(decode(data, path, findings, options.encoding), path.name)
    if root.tag in ("APIBusinessObjects", "BusinessObjects"):
        tables = read_tables(convert(path, PRIMAVERA_XML, findings), path, None, Findings(findings.faults))
        return read_primavera(tables, path.name, options, findings)
    if root.tag != "Project":
        raise InputError.at(path.name, f"not an MS Project XML file: its root is {quoted(root.tag)}, not Project")
    return read_ms_project(root, options, findings)
