from pathlib import Path

from flows.cli.reference import command_reference
from flows.parameters import PlanOptions
from orepass.settings import Settings


def test_the_command_reference_is_current():
    page = (Path(__file__).parents[3] / "docs" / "commands.md").read_text(encoding="utf-8")
    assert page == command_reference(), "run: python -m flows.cli.reference docs/commands.md"


def test_every_setting_has_a_flag_and_a_field_in_the_form():
    for name in (name.replace("freeze_period", "freeze") for name in Settings.model_fields):
        assert name in PlanOptions.model_fields
        assert f"`--{name.replace('_', '-')} " in command_reference()
