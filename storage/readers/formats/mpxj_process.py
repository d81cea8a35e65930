"""The process that runs MPXJ: `mpxj_process.py SOURCE TARGET`. It imports nothing of Orepass, to start quickly."""

import importlib
import sys
from pathlib import Path

NO_JAVA = 3


def start_java() -> None:
    import jpype

    importlib.import_module("mpxj")  # puts its jars on the class path
    try:
        jpype.startJVM("-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true")
    except (OSError, ValueError, RuntimeError):
        sys.exit(NO_JAVA)


def write_project_xml(source: Path, target: Path) -> None:
    from jpype import JClass

    project = JClass("org.mpxj.reader.UniversalProjectReader")().read(str(source))
    if project is None:
        sys.exit("it is damaged, or no project file")
    JClass("org.mpxj.mspdi.MSPDIWriter")().write(project, str(target))


def write_xer(source: Path, target: Path) -> None:
    """MPXJ writes one project to a file. Ids are unique across projects, so their tables can follow one another."""
    from jpype import JClass

    reader = JClass("org.mpxj.primavera.PrimaveraPMFileReader")()
    reader.setLinkCrossProjectRelations(True)
    projects = list(reader.readAll(str(source)))
    baselines = [baseline for project in projects for baseline in project.getBaselines().values()]
    writer, parts = JClass("org.mpxj.primavera.PrimaveraXERFileWriter")(), []
    writer.setCharset(JClass("java.nio.charset.StandardCharsets").UTF_8)
    for project in (project for project in projects if project not in baselines):
        writer.write(project, str(target))
        parts.append(target.read_bytes().partition(b"\n")[2].rstrip().removesuffix(b"%E"))
    target.write_bytes(b"ERMHDR\n" + b"".join(parts) + b"%E\n")


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    start_java()
    (write_xer if target.suffix == ".xer" else write_project_xml)(source, target)
