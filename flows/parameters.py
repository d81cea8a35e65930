"""What a planning run may be told. Prefect makes the form in its UI from this."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from flows.failures import UsageError
from orepass.settings import Settings

_FLAG_NAMES = {"scenario": "scenarios", "dask": "dask_address"}
_NOT_SETTINGS = {"scenarios", "start_from", "fresh", "dask_address"}
_PLANNERS_FIELDS = ("time_limit", "scenarios", "status_date", "start_from")
_GROUP = "advanced"


def _group_the_form(schema: dict[str, Any]) -> None:
    """The form shows a planner's few fields, and a group of the rest. Those stay valid outside it, without showing."""
    fields = schema["properties"]
    rest = {name: field for name, field in fields.items() if name not in _PLANNERS_FIELDS}
    # Being optional, the group stays folded until it is asked for.
    shown = {"title": "Show", "type": "object", "properties": rest, "additionalProperties": False}
    group = {"title": "Advanced", "description": "Seldom needed.", "anyOf": [shown, {"type": "null"}], "default": None}
    schema["properties"] = {name: fields[name] for name in _PLANNERS_FIELDS} | {_GROUP: group}
    schema["patternProperties"] = {f"^{name}$": field for name, field in rest.items()}


class PlanOptions(BaseModel):
    """A setting left empty comes from the design's scenario.toml."""

    model_config = ConfigDict(extra="forbid", title="Options", json_schema_extra=_group_the_form)

    time_limit: float | None = Field(default=None, description="Wall-clock seconds for each run's optimisation.")
    target_gap: float | None = Field(default=None, description="Stop once the proven gap is this small: 0.02 is 2%.")
    epsilon: list[float] = Field(default=[], description="One aggregated solve per value; smaller is finer and slower.")
    method: Literal["best", "paper"] | None = Field(default=None, description="`paper` is the paper as printed.")
    solver: Literal["auto", "highs", "gurobi"] | None = Field(
        default=None, description="`auto` takes Gurobi with a licence of your own, else HiGHS."
    )
    resource_mode: Literal["renewable", "cumulative"] | None = Field(
        default=None, description="Whether unused capacity is lost or carries over."
    )
    horizon: int | None = Field(default=None, description="The number of periods.")
    discount_rate: float | None = Field(default=None, description="Per period, as a fraction.")
    status_date: Annotated[str | None, Field(coerce_numbers_to_str=True)] = Field(
        default=None, description="Re-plan from this date or period."
    )
    scenarios: list[str] = Field(default=[], description="`base`, or names of what-ifs. Empty: all of them.")
    start_from: str | None = Field(
        default=None,
        description="A run whose schedule is the starting point, or `previous` for the mine's own last run.",
    )
    freeze: Annotated[str | None, Field(coerce_numbers_to_str=True)] = Field(
        default=None, description="Keep what that run starts up to this date or period, and start nothing new there."
    )
    max_npv_loss: Annotated[str | None, Field(coerce_numbers_to_str=True)] = Field(
        default=None, description="Give up at most this share of the NPV, such as 0.1%, to move less from that run."
    )
    pit_alpha: Annotated[str | None, Field(coerce_numbers_to_str=True)] = Field(
        default=None, description="The nested-pit filter's share of revenue: `auto`, `off`, or a number from 0 to 1."
    )
    work_limit: float | None = Field(
        default=None, description="Replaces the time limit, so that results repeat exactly."
    )
    workers: int | None = Field(default=None, description="Cores to use. Empty: all.")
    seed: int | None = Field(default=None, description="Seed of the search.")
    fresh: bool = Field(default=False, description="Compute every stage again, even where an earlier run has done it.")
    dask_address: str | None = Field(default=None, description="Solve on the Dask scheduler at this address.")

    @model_validator(mode="before")
    @classmethod
    def _ungroup(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(given.get(_GROUP, ()), Mapping | None):
            return given
        defaults = {name: field.default for name, field in cls.model_fields.items()}
        filled = {name: value for name, value in (given[_GROUP] or {}).items() if (name, value) not in defaults.items()}
        return {name: value for name, value in given.items() if name != _GROUP} | filled

    def as_form(self) -> dict[str, Any]:
        """What was given, where the form shows it."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        rest = {name: given.pop(name) for name in list(given) if name not in _PLANNERS_FIELDS}
        return given | ({_GROUP: rest} if rest else {})

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> "PlanOptions":
        """From a command's parameters by name. Those that were not given, or are no option of ours, are passed over."""
        named = {_FLAG_NAMES.get(name, name): value for name, value in flags.items()}
        return cls(**{name: value for name, value in named.items() if name in cls.model_fields and value is not None})

    def overrides(self) -> dict[str, Any]:
        """The settings that were given, as `read_design` takes them. It checks their values."""
        given = self.model_dump(exclude=_NOT_SETTINGS)
        return {name: value for name, value in given.items() if value not in (None, [], "")}

    def check_start(self) -> None:
        for flag, given in (("--freeze", self.freeze), ("--max-npv-loss", self.max_npv_loss)):
            if given and not self.start_from:
                raise UsageError(f"{flag} needs --start-from, to name the run whose schedule is to be kept.")

    def check(self) -> None:
        """Refuse settings that would fail every design, hours from now."""
        from storage.readers.cells.scenario_keys import typed_number

        self.check_start()
        given = {name: value for name, value in self.overrides().items() if name in Settings.model_fields}
        with suppress(KeyError, ValueError):
            given["max_npv_loss"] = typed_number(given["max_npv_loss"])
        try:
            Settings(**given)
        except ValidationError as error:
            faults = [f"--{str(fault['loc'][0]).replace('_', '-')}: {fault['msg']}" for fault in error.errors()]
            raise UsageError("\n".join(faults)) from error
