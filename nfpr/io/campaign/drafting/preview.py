"""The scan in any file or folder, for a look at it."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from nfpr.errors import InputError
from nfpr.io.campaign import read_campaign
from nfpr.io.campaign.drafting import draft_campaign
from nfpr.measurement.scan import Scan


def scan_to_look_at(path: Path, frequency: str | None, radius: str | None) -> Scan:
    """The scan of a campaign, or of the draft for any other readings.

    A picture needs neither a plane's distance nor to know which readings share a phase.
    """
    if path.suffix.lower() == ".toml":
        if radius is not None:
            raise InputError(f"{path} gives its radius itself, as hull.radius: drop --radius")
        return _whole_sweep(path, frequency)
    with tempfile.TemporaryDirectory() as folder:
        if (draft := draft_campaign(path, None)) is None:
            raise InputError(f"{path} holds neither a result nor readings")
        answers = {"frequency": frequency, "hull.radius": radius}
        answers |= {"hull.z": "1m", "readings.coherent": "all"}
        for key in draft.questions.keys() & answers:
            if answers[key] is not None:
                draft.state(key, answers[key])
        if questions := draft.questions:
            flags = {"frequency": " Give --frequency.", "hull.radius": " Give --radius."}
            listed = "".join(f"\n- {text}{flags.get(key, '')}" for key, text in questions.items())
            raise InputError(
                f"{path} leaves questions open. nfpr init drafts a campaign for them:{listed}"
            )
        (campaign := Path(folder, "campaign.toml")).write_text(draft.text, "utf-8")
        try:
            scan = read_campaign(campaign).scan
        except InputError as error:
            cause = re.sub(rf"^{re.escape(str(campaign))}, key \S+ ", "", str(error))
            raise InputError(cause) from None
    return replace(scan, name=path.resolve().name)


def _whole_sweep(path: Path, frequency: str | None) -> Scan:
    """The frequency is given only to a campaign that needs it."""
    try:
        return read_campaign(path).scan
    except InputError:
        if frequency is None:
            raise
        return read_campaign(path, frequency_hz=frequency).scan
