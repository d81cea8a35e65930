"""How commands name a stored run."""

from typing import Annotated

from typer import Argument

WAYS_TO_NAME_A_RUN = "its id, the start of its id, its folder, or `latest`"

RunArgument = Annotated[str, Argument(metavar="RUN", help=f"A run: {WAYS_TO_NAME_A_RUN}.")]
