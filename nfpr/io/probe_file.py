"""Probe files: the layout of a probe array, in TOML."""

from os import PathLike

from pydantic import Field

from nfpr.io.text import read_text
from nfpr.io.toml_file import Section, at_key, parse_toml
from nfpr.measurement.probe import Element, Probe
from nfpr.units import parse_frequency, parse_length


class _Element(Section):
    offset: list[float | str] = Field(default=[0, 0, 0], min_length=2, max_length=3)
    polarisation_deg: float = 0.0


class _ProbeFile(Section):
    element: list[_Element] = Field(min_length=1)


def read_probe(path: str | PathLike[str], frequency_hz: float | str | None = None) -> Probe:
    """Read a probe file. Lengths in wavelengths need ``frequency_hz``."""
    file = read_text(path)
    frequency = None if frequency_hz is None else parse_frequency(frequency_hz)
    elements = []
    for number, entry in enumerate(parse_toml(file, _ProbeFile).element, start=1):
        with at_key(file, f"element[{number}].offset"):
            x, y, z = (parse_length(length, frequency) for length in [*entry.offset, 0][:3])
        elements.append(Element(offset_m=(x, y, z), polarisation_deg=entry.polarisation_deg))
    return Probe(tuple(elements))
