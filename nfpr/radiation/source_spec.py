"""Source surfaces from their short text form, such as ``sphere:160mm``."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nfpr.errors import InputError
from nfpr.radiation.dipoles import SourceKind
from nfpr.radiation.shapes import BoxSources, CylinderSources, PlaneSources, SphereSources
from nfpr.radiation.sources import Sources
from nfpr.units import parse_lengths

_SHAPES: dict[str, tuple[Callable[..., Sources], str]] = {
    "sphere": (SphereSources, "RADIUS"),
    "box": (BoxSources, "XxYxZ"),
    "cylinder": (CylinderSources, "RADIUSxHEIGHT"),
    "plane": (PlaneSources, "XxY"),
}
SPEC_FORMS = ", ".join(f"{name}:{form}" for name, (_, form) in _SHAPES.items())


@dataclass(frozen=True)
class SourceSpec:
    """A source surface as the command line takes it. Its lengths may be in wavelengths.

    Attributes:
        surface: Text such as ``"sphere:160mm"``, or a surface whose shape to take.
        center: Its centre, as three lengths with commas between them.
        kind: ``huygens``, ``electric`` or ``magnetic``.
        count: Roughly how many sources to place. None: follow the electrical size.

    Example:
        >>> nfpr.SourceSpec("sphere:160mm", center="0,0,50mm").at(10e9).center_m
        (0.0, 0.0, 0.05)
    """

    surface: str | Sources
    center: str = "0,0,0"
    kind: SourceKind = "huygens"
    count: int | None = None

    def at(self, frequency_hz: float) -> Sources:
        """Convert the lengths to metres.

        Args:
            frequency_hz: The frequency in hertz, which sets the wavelength.

        Returns:
            The surface.

        Raises:
            InputError: The shape is unknown, or a length is missing or malformed.
        """
        center = parse_lengths(self.center, ",", frequency_hz)
        if len(center) != 3:
            raise InputError(f"the centre {self.center!r} needs three lengths: X,Y,Z")
        if isinstance(self.surface, Sources):
            x, y, z = center
            return replace(self.surface, center_m=(x, y, z), kind=self.kind, count=self.count)
        name, _, dimensions = self.surface.partition(":")
        if (entry := _SHAPES.get(name.strip().lower())) is None:
            raise InputError(f"sources {self.surface!r}: expected one of {SPEC_FORMS}")
        shape, form = entry
        try:
            lengths = parse_lengths(dimensions, "x", frequency_hz)
        except InputError as error:
            raise InputError(f"sources {self.surface!r}: {error}") from None
        if len(lengths) != len(form.split("x")):
            raise InputError(f"sources {self.surface!r}: expected {name}:{form}")
        return shape(*lengths, center_m=tuple(center), kind=self.kind, count=self.count)
