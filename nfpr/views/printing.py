"""A report as PDF, printed by a browser that is on the machine."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from nfpr.errors import InputError

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge", "microsoft-edge")
# Where Windows and macOS keep them, off the PATH.
_PLACES = (
    "$ProgramFiles/Google/Chrome/Application/chrome.exe",
    "${ProgramFiles(x86)}/Microsoft/Edge/Application/msedge.exe",
    "$ProgramFiles/Microsoft/Edge/Application/msedge.exe",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
)
_FLAGS = (
    *("--headless", "--no-first-run", "--disable-background-networking", "--disable-sync"),
    *("--disable-component-update", "--no-pdf-header-footer", "--enable-unsafe-swiftshader"),
    "--virtual-time-budget=60000",  # The plots are drawn before the page is printed.
)
_PATIENCE_S = 300
_BY_HAND = "open the HTML report in any browser, and print it to a PDF from there"


def find_browser() -> str:
    """The program of Chrome, Chromium or Edge, or the one that NFPR_BROWSER names."""
    named = os.environ.get("NFPR_BROWSER")
    tried = [named] if named else [*_NAMES, *map(os.path.expandvars, _PLACES)]
    if found := next(filter(None, map(shutil.which, tried)), None):
        return found
    cause = f"{named} was not found" if named else "none was found"
    raise InputError(
        f"a PDF needs Chrome, Chromium or Edge, and {cause}. Install one, or set NFPR_BROWSER to "
        f"its program. Or leave out the PDF, {_BY_HAND}."
    )


def print_to_pdf(page: str, path: Path) -> None:
    """Print the text of an HTML page."""
    browser = find_browser()
    # Chromium refuses to start as root unless its sandbox is off.
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory(prefix="nfpr-pdf-", ignore_cleanup_errors=True) as folder:
        source, printed = Path(folder, "report.html"), Path(folder, "report.pdf")
        source.write_text(page, encoding="utf-8", errors="replace")
        places = f"--user-data-dir={folder}/profile", f"--print-to-pdf={printed}", source.as_uri()
        try:
            ended = subprocess.run(
                [browser, *_FLAGS, *as_root, *places], capture_output=True, timeout=_PATIENCE_S
            )
            cause = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        except (OSError, subprocess.TimeoutExpired) as error:
            cause = str(error)
        if not printed.exists():
            raise InputError(
                f"{browser} printed no {path.name} ({cause[:200]}). Instead, {_BY_HAND}."
            )
        shutil.copyfile(printed, path)
