"""``nfpr init``."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from nfpr.errors import InputError


def init(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write, or its folder.")
    ] = Path("campaign.toml"),
) -> None:
    """Write a commented campaign file to start from.

    \b
    Example:
      nfpr init my-horn/campaign.toml
    """
    from nfpr.runtime.staging import staged

    target = file if file.suffix.lower() == ".toml" else file / "campaign.toml"
    if target.exists():
        raise InputError(f"{target} exists already. Choose another name.")
    with staged(target.parent) as folder:
        template = files("nfpr.io").joinpath("campaign", "template.toml")
        (folder / target.name).write_bytes(template.read_bytes())
    typer.echo(f"Written to {target}. Edit it, then run: nfpr inspect {target}")
