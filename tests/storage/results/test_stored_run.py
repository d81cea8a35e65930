import pyarrow as pa
import pyarrow.parquet as pq

from storage import read_design
from storage.results import StoredRun
from tests.flow_support import write_mine
from tests.stored_runs import store_run, write_design


def test_arrow_reads_from_no_python_object(tmp_path, monkeypatch):
    """Its threads let go of a source late. If that needs the interpreter, and it is exiting, the process aborts."""
    run = store_run(tmp_path, "run", write_design(tmp_path / "design"))
    mine = write_mine(tmp_path / "mine")
    (mine / "resources.csv").unlink()
    pq.write_table(pa.table({"resource": ["crew"], "capacity": [1]}), mine / "resources.parquet")
    sources, open_file = [], pq.ParquetFile
    monkeypatch.setattr(pq, "ParquetFile", lambda source: sources.append(type(source)) or open_file(source))
    StoredRun(run)
    read_design(mine)
    assert sources == [pa.OSFile, pa.Buffer]
