"""The antenna of a virtual campaign, from a result, a pattern or a near field."""

from pathlib import Path

from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.io.campaign import Campaign, read_campaign
from nfpr.io.near_fields import near_field_reader
from nfpr.io.parsing.text import read_text
from nfpr.io.patterns import holds_exports, pattern_format
from nfpr.io.patterns.choice import radiating_patterns
from nfpr.io.results.result_file import is_result, read_result
from nfpr.io.scan_table import is_scan_table, read_scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.source_spec import SourceSpec
from nfpr.transformation.sweep import transform
from nfpr.units import format_frequency


def read_antenna(
    path: Path, sources: SourceSpec | None, first_hz: float, sweep_hz: tuple[float, ...]
) -> tuple[Antenna, ...] | tuple[Pattern, ...]:
    """Sources or a pattern for each frequency. A near field is transformed to ``sources``.

    A file that states no frequency is taken to be at ``first_hz``.
    """
    if (campaign := _near_field(path, first_hz, len(sweep_hz) == 1)) is None:
        if sources is not None:
            raise InputError(f"{path} is no near field, so it needs no key surface")
        if is_result(path) and not holds_exports(path):
            return tuple(solution.antenna.as_dipoles() for solution in read_result(path).solutions)
        return radiating_patterns(path, first_hz)
    sources = sources or campaign.sources
    antennas = []
    for frequency_hz in sweep_hz:
        solution = transform(campaign.scan.at(frequency_hz), sources, probe=campaign.probe).at()
        if solution.verdict == "unreliable":
            raise InputError(
                f"{path} does not determine an antenna at {format_frequency(frequency_hz)}: "
                + " ".join(solution.reasons)
            )
        antennas.append(solution.antenna.as_dipoles())
    return tuple(antennas)


def _near_field(path: Path, first_hz: float, is_only_frequency: bool) -> Campaign | None:
    """The scan in a file, if it holds one."""
    if path.suffix.lower() == ".toml":
        return read_campaign(path)
    if is_result(path) or not path.is_file() or pattern_format(file := read_text(path)):
        return None
    if not (near_field_reader(file) or is_scan_table(file)):
        return None
    return Campaign(
        read_scan(path, frequency_hz=first_hz if is_only_frequency else None), None, None
    )
