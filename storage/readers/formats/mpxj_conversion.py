"""`.mpp` and Primavera XML, turned by the optional MPXJ library into the formats that we read ourselves."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from storage.errors import InputError
from storage.readers.files.text import read_bytes
from storage.readers.findings import Findings
from storage.readers.formats import mpxj_process

_LONGEST_SECONDS = 600


class Conversion(NamedTuple):
    what: str
    target: str
    by_hand: str


MPP = Conversion("an MS Project .mpp file", "xml", "save it as XML in MS Project")
PRIMAVERA_XML = Conversion("a Primavera XML file", "xer", "export it as .xer")


def convert(path: Path, conversion: Conversion, findings: Findings) -> bytes:
    """In a process of its own, since Java cannot be stopped once it has started, and takes over the signals."""
    advice = f"this is {conversion.what}; {conversion.by_hand}"
    if not (find_spec("mpxj") and find_spec("jpype")):
        raise InputError.at(path.name, f'{advice}, or install Java and run `pip install "orepass[mpxj]"`')
    with TemporaryDirectory() as folder:
        written = Path(folder) / f"converted.{conversion.target}"
        command = [sys.executable, "-P", mpxj_process.__file__, str(path.resolve()), str(written)]
        try:
            ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_LONGEST_SECONDS)
        except subprocess.TimeoutExpired:
            raise InputError.at(path.name, f"{advice}, as MPXJ took over {_LONGEST_SECONDS} s to read it") from None
        if ended.returncode == mpxj_process.NO_JAVA:
            raise InputError.at(path.name, f"{advice}, or install Java 11 or later and set JAVA_HOME to its folder")
        if ended.returncode:
            cause = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise InputError.at(path.name, f"{advice}, as MPXJ could not read it ({cause})")
        findings.note(path.name, f"read through MPXJ; rows in messages are those of its .{conversion.target} form")
        return read_bytes(written)
