import sys
from types import SimpleNamespace

import pytest

from flows.cli import app
from tests.stored_runs import write_bare_design


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("run plan[1] gone[1]", None),
        ("run --fresh *.xlsx --scenario *", "run --fresh a.xlsx b.xlsx --scenario *"),
        ("validate plan[?]", "validate plan[1]"),
        ("run *.xer", None),
        ("query *", None),
        ("why plan?", None),
        ("", None),
    ],
)
def test_only_sources_are_globbed_and_never_by_their_brackets(tmp_path, monkeypatch, typed, meant):
    for name in ("plan1", "plan[1]", "gone1", "b.xlsx", "a.xlsx", "~$a.xlsx"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    assert app.expanded(typed.split()) == (meant or typed).split()


@pytest.mark.parametrize("typed", ["plan[1]", "*]"])
def test_on_windows_a_name_with_brackets_is_read_as_itself(tmp_path, monkeypatch, capsys, typed):
    write_bare_design(tmp_path / "plan[1]")
    (tmp_path / "plan1").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it
    monkeypatch.setattr(sys, "argv", ["orepass", "validate", typed])
    if sys.platform != "win32":
        monkeypatch.setattr(app, "sys", SimpleNamespace(platform="win32", argv=sys.argv))
    with pytest.raises(SystemExit) as ended:
        app.main()
    assert not ended.value.code and "plan[1]" in capsys.readouterr().out
