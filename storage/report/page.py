"""Put a template, its data and its scripts into one file."""

import json
import math
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from storage.results.schema import FORMAT_VERSION
from storage.workspace import write_atomically

_ASSETS = Path(__file__).parent / "assets"
_BLANK = "–"


def write_page(path: Path, template: str, charts: Any, **context: Any) -> Path:
    """`context` fills the template, which escapes it. `charts` reaches the scripts as JSON."""
    environment = Environment(
        loader=FileSystemLoader(_ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters.update(money=_money, amount=_amount, count=_count, percent=_percent)
    data = json.dumps(charts, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = environment.get_template(template).render(
        context,
        data=Markup(data),
        plotly=Markup(files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")),
        asset=lambda name: Markup((_ASSETS / name).read_text(encoding="utf-8")),
        format_version=FORMAT_VERSION,
    )
    write_atomically(path, page.encode())
    return path


def _money(value: float | None) -> str:
    """Designs name no currency, so neither does the report."""
    if value is None or abs(value) < 1e6:
        return _amount(value)
    return f"{value / 1e6:,.{1 + (abs(value) < 1e8) + (abs(value) < 1e7)}f}\u00a0M"


def _amount(value: float | None) -> str:
    """At least four significant digits."""
    if value is None:
        return _BLANK
    decimals = min(max(0, 3 - math.floor(math.log10(abs(value)))), 6) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def _count(value: int | None) -> str:
    return _BLANK if value is None else f"{value:,}"


def _percent(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return _BLANK
    smallest = 10.0 ** -(decimals + 2)
    return f"<{smallest:.{decimals}%}" if 1e-9 < value < smallest else f"{round(value, 9) + 0.0:,.{decimals}%}"
