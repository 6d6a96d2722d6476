"""``nfpr init``."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from nfpr.cli.options import require_suffix
from nfpr.errors import InputError


def init(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH", help="A file or folder of readings, or a new folder or .toml file."
        ),
    ] = Path("campaign.toml"),
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.toml", help="Write this file, not campaign.toml there."
        ),
    ] = None,
) -> None:
    """Draft a campaign file from your readings, or write a commented one to start from.

    \b
    Examples:
      nfpr init my-horn/
      nfpr init scanner.txt -o horn.toml
      nfpr init new-horn/campaign.toml
    """
    from nfpr.cli import terminal
    from nfpr.io.campaign.drafting import draft_campaign
    from nfpr.io.campaign.questions import open_questions
    from nfpr.runtime.staging import staged

    require_suffix("--output", output, ".toml")
    is_named = path.suffix.lower() == ".toml"
    folder = path.parent if path.is_file() else path
    target = output or (path if is_named else folder / "campaign.toml")
    if target.exists():
        raise InputError(f"{target} exists already. Choose another name with -o.")
    if not (is_named or path.exists()) and path.suffix[1:2].isalpha():
        raise InputError(f"{path}: no such file or folder")
    try:
        with terminal.progress_bars():
            draft = draft_campaign(path, target.parent) if path.exists() and not is_named else None
    except InputError as error:
        if not path.is_dir():
            raise
        typer.echo(f"Note: Nothing is drafted, so this is a plain template. {error}", err=True)
        draft = None
    else:
        if draft is None and path.is_dir() and any(path.iterdir()):
            typer.echo(f"Note: {path} shows no scan, so this is a plain template.", err=True)
    template = files("nfpr.io").joinpath("campaign", "template.toml")
    text = draft.text if draft else template.read_text("utf-8")
    with staged(target.parent) as scratch:
        (scratch / target.name).write_text(text, "utf-8")
    questions = open_questions(text.splitlines())
    if draft:
        terminal.print_data(draft.found | {"open_questions": questions}, as_json=False)
    step = "Answer its questions" if questions else "Check it" if draft else "Edit it"
    typer.echo(f"Written to {target}. {step}, then run: nfpr inspect {target}")
