import pytest
from prefect.utilities.schema_tools import validate
from pydantic import ValidationError

from flows.parameters import PlanOptions
from flows.plan import plan_design
from storage.inbox import locate

FLAT = {"time_limit": 60, "seed": 3, "epsilon": [0.5], "fresh": True}


def test_the_form_groups_its_fields_and_takes_them_either_way():
    schema = plan_design.parameters.model_dump_for_openapi()
    shown = schema["definitions"]["PlanOptions"]["properties"]
    assert list(shown) == ["time_limit", "scenarios", "status_date", "start_from", "advanced"]
    assert {*list(shown)[:-1], *shown["advanced"]["anyOf"][0]["properties"]} == set(PlanOptions.model_fields)

    grouped = PlanOptions(**FLAT).as_form()
    assert list(grouped) == ["time_limit", "advanced"]
    for options in (FLAT, grouped, FLAT | {"advanced": None}, FLAT | {"advanced": {"seed": None, "fresh": False}}):
        assert not validate({"source": "mine", "options": options}, schema, preprocess=True)
        assert plan_design.validate_parameters({"source": "mine", "options": options})["options"] == PlanOptions(**FLAT)
    for options in ({"sead": 3}, {"advanced": {"sead": 3}}, {"seed": "x"}, {"advanced": 3}):
        assert validate({"source": "mine", "options": options}, schema, preprocess=True)
        with pytest.raises(ValidationError):
            PlanOptions(**options)


def test_a_bare_name_is_looked_for_in_the_inbox_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("inbox/both", "both", "here"):
        (tmp_path / folder).mkdir(parents=True)
    found = [locate(name, "inbox").as_posix() for name in ("both", "here", "nowhere")]
    assert found == ["inbox/both", "here", "inbox/nowhere"]
    assert locate(str(tmp_path / "both"), "inbox") == tmp_path / "both"
