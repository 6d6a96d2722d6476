"""``nfpr watch``."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfpr.cli.options import NoPlots, OutputFolder, PatternStep, text_option
from nfpr.cli.transform import transform
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.watching.watcher import Watcher

_PAGE_FOLDER = "watch"


def watch(
    context: typer.Context,
    campaign: Annotated[
        Path, typer.Argument(metavar="CAMPAIGN.toml", help="The campaign file. See docs/watch.md.")
    ],
    output: OutputFolder,
    target: Annotated[
        float, text_option("DB", "The relative error of the field at which the scan may stop.")
    ] = -40.0,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="Write the result as soon as the target is met.")
    ] = False,
    now: Annotated[
        bool, typer.Option("--now", help="Write the result of the readings so far, and end.")
    ] = False,
    interval: Annotated[float, text_option("SECONDS", "How often to look for new files.")] = 2.0,
    idle: Annotated[
        float,
        text_option(
            "SECONDS", "Without a list of planned stops, end after so long without a new reading."
        ),
    ] = 600.0,
    pattern_step: PatternStep = None,
    no_plots: NoPlots = False,
) -> None:
    """Follow a scan while it runs, name its faults early, and transform it when it is over.

    \b
    Example:
      nfpr watch campaign.toml --target -45 -o results
    """
    from nfpr.outputs import check_pattern_step
    from nfpr.watching.page import PAGE_FILE, write_page
    from nfpr.watching.snapshot import scratch_folder
    from nfpr.watching.watcher import Watcher

    check_pattern_step(pattern_step)
    if campaign.suffix.lower() != ".toml":
        raise InputError(
            f"{campaign} is not a campaign file. To follow a scan table, write one that names "
            "it under [readings] with the key scan_table."
        )
    if not -math.inf < target < 0:
        raise InputError(f"--target is an error in dB, such as -40, not {target:g}")
    if not (0 <= interval < math.inf and idle >= 0):
        raise InputError("--interval and --idle are seconds, and cannot be negative")
    pages = output / _PAGE_FOLDER
    with scratch_folder() as scratch:
        watcher = Watcher(campaign, scratch, target, typer.echo)
        write_page(watcher.progress, pages)
        typer.echo(f"Watching {campaign}. Open {pages / PAGE_FILE}")
        try:
            is_over = _follow(watcher, pages, interval, idle, stop_early, now)
        except KeyboardInterrupt:
            typer.echo(
                "Stopped. Run the same command to go on watching, or add --now for the result "
                "of the readings so far."
            )
            raise typer.Exit(130) from None
        if not is_over:
            context.obj = watcher.snapshot.read_for_result()
            if context.obj is None:
                cause = " ".join(watcher.progress.obstacles) or "no reading is complete yet"
                raise InputError(f"{campaign}: {cause}")
            typer.echo(f"Transforming the readings so far: {watcher.progress.summary}")
        write_page(watcher.progress, pages, is_over=True)
        try:
            transform(context, campaign, output, pattern_step=pattern_step, no_plots=no_plots)
        except InputError as error:
            raise InputError(watcher.snapshot.in_the_lab(str(error))) from None


def _follow(
    watcher: "Watcher", pages: Path, interval_s: float, idle_s: float, stop_early: bool, now: bool
) -> bool:
    """Poll until the watch ends, and say whether that is because the scan is over."""
    from nfpr.watching.page import write_page

    progress, changed_s = watcher.progress, time.monotonic()
    while True:
        time.sleep(interval_s)
        stamps = watcher.look.stamps
        if watcher.poll():
            write_page(progress, pages)
        look = watcher.look
        if look.stamps != stamps:
            changed_s = time.monotonic()
        silent_s = time.monotonic() - changed_s
        if look.stamps == stamps and silent_s >= idle_s and look.is_begun and progress.acquisitions:
            return True
        if look.is_complete:
            if now or silent_s >= look.wait_s(time.time() - silent_s):
                return True
            continue
        if now:
            return False
        if watcher.solve():
            write_page(progress, pages)
        if stop_early and progress.is_enough and not progress.alarms:
            return False
