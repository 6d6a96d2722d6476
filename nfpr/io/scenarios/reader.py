"""The TOML files of ``nfpr simulate``, ``nfpr plan`` and ``nfpr study``."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.io.campaign import source_spec
from nfpr.io.mesh_file import surface_from
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.parsing.toml_file import Length, at_key, parse_toml
from nfpr.io.probe_file import read_probe
from nfpr.io.scenarios import schema
from nfpr.io.scenarios.antenna_file import read_antenna
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.retrieval.task import METHODS
from nfpr.runtime.memory import require_memory
from nfpr.simulation import antennas
from nfpr.simulation.coupling import Coupling
from nfpr.simulation.measure import RangeErrors
from nfpr.simulation.plan import can_be_met, usual_layouts
from nfpr.simulation.ranges import Range
from nfpr.simulation.request import PlanRequest, laid_out, plane_step_m, sources_of
from nfpr.simulation.scenario import LAYOUTS, Scenario, enclosing_sphere, require_clear
from nfpr.simulation.study import Study
from nfpr.simulation.timing import Timing
from nfpr.units import parse_frequency, parse_length

_SIZES_WAVELENGTHS = (1e-3, 1e5)
_BYTES_PER_STOP = 5000
# Above this ka, a plan's sphere is a regular grid, which the FFT operator needs.
_REGULAR_FROM = 40.0


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a simulation file, as ``nfpr simulate`` does.

    Args:
        path: The TOML file, with the keys that docs/virtual.md lists.

    Returns:
        The antenna, the range, the probe and the errors. Its ``scans()`` simulates the readings.

    Raises:
        InputError: The file cannot be read, a key is unknown or has an impossible value, or the
            probe would touch the antenna. The message names the key.

    Example:
        >>> scenario = nfpr.read_scenario("data/simulation.toml")
        >>> truth = scenario.antenna.at(10e9).pattern()
        >>> print(len(scenario.scans()), round(truth.figures.directivity_dbi))
        3 9
    """
    return read_simulation(path)[0]


def read_simulation(path: str | PathLike[str]) -> tuple[Scenario, schema.SimulationFile]:
    """The scenario, and the file's content for what it says of the output."""
    file = read_text(path)
    content = parse_toml(file, schema.SimulationFile)
    reader = _Reader(file, content.frequency)
    geometry = reader.geometry(content.hull)
    hull, probe = reader.hull(content.hull, geometry), reader.probe(content.probe)
    states = {name: (aim.theta_deg, aim.phi_deg) for name, aim in content.states.items()}
    scenario = replace(reader.scenario(content, geometry, hull, probe), states=states)
    with at_key(file, "states"):
        scenario.antennas()
        if states and content.form != "scan-table":
            raise InputError('states need form = "scan-table"')
    with at_key(file, "form"):
        if content.form == "magnitudes" and (content.coherent or len(probe.elements) > 1):
            raise InputError(
                'magnitudes need layout = "single" under [probe], and coherent = false'
            )
        if geometry.second_m and content.form not in ("magnitudes", "scan-table"):
            raise InputError('two surfaces need form = "magnitudes" or "scan-table"')
    return scenario, content


def read_study(path: str | PathLike[str]) -> Study:
    """Read a study file, as ``nfpr study`` does.

    Args:
        path: A simulation file at one frequency, with a table ``[study]`` of what to vary.

    Returns:
        The study, which has not run yet.

    Raises:
        InputError: The file cannot be read, has several frequencies, or has a key that is unknown
            or impossible. The message names the key.

    Example:
        >>> study = nfpr.read_study("data/study.toml")
        >>> study.stops, study.trials
        ((25, 35, 50, 80), 5)
    """
    file = read_text(path)
    content = parse_toml(file, schema.StudyFile)
    reader, sweep = _Reader(file, content.frequency), content.study
    geometry = reader.geometry(content.hull)
    if len(reader.frequencies_hz) > 1:
        raise InputError(f"{file.name}, key frequency: a study takes one frequency")
    if unknown := [method for method in sweep.methods if method not in METHODS]:
        raise InputError(
            f"{file.name}, key study.methods: {unknown[0]!r} is none of {', '.join(METHODS)}"
        )
    probes = {}
    for name in sweep.probes or [content.probe.file or content.probe.layout]:
        spacings = sweep.spacings or [content.probe.spacing]
        for spacing in spacings if name in LAYOUTS and name != "single" else [None]:
            spacing_m = math.nan if spacing is None else reader.size("study.spacings", spacing)
            with at_key(file, "study.probes"):
                probes[name, spacing_m] = (
                    LAYOUTS[name](spacing_m) if name in LAYOUTS else reader.probe_file(name)
                )
    stops = sweep.stops or [len(reader.hull(content.hull, geometry))]
    reader.require_room("study.stops", max(stops))
    scenarios = [
        reader.scenario(content, geometry, geometry.hull(stops[0]), p) for p in probes.values()
    ]
    return Study(
        scenario=scenarios[0],
        stops=tuple(stops),
        probes=probes,
        noises=tuple(sweep.noise_to_signal or [content.errors.noise_to_signal]),
        methods=tuple(METHODS[METHODS.index(method)] for method in sweep.methods),
        trials=sweep.trials,
        turned=sweep.random_orientation,
    )


def read_plan_request(path: str | PathLike[str]) -> PlanRequest:
    """Read a plan file, as ``nfpr plan`` does.

    Args:
        path: The TOML file, with the keys that docs/virtual.md lists.

    Returns:
        The request to give to ``make_plan``. Unless the file says otherwise, the built-in probe
        arrays are of half-wave dipoles that couple, if such dipoles can reach the target.

    Raises:
        InputError: The file or its probe file cannot be read, a key is unknown or impossible, or
            the scan surface is too near or too small for the antenna. The message names the key.

    Example:
        >>> request = nfpr.read_plan_request("data/plan.toml")
        >>> request.antenna_diameter_m, request.target_error_db
        (0.08, -45.0)
    """
    return read_plan(path)[0]


def read_plan(path: str | PathLike[str]) -> tuple[PlanRequest, schema.PlanFile]:
    """The request, and the file's content for the name of its probe file."""
    file = read_text(path)
    content = parse_toml(file, schema.PlanFile)
    reader, section = _Reader(file, content.frequency), content.hull
    (*band_hz, frequency_hz), geometry = reader.frequencies_hz, reader.geometry(section, True)
    diameter_m = reader.size("antenna_diameter", content.antenna_diameter)
    if section.regular is None:
        geometry = replace(
            geometry, regular=math.pi * diameter_m / wavelength_m(frequency_hz) > _REGULAR_FROM
        )
    if section.roll_by_roll is None and content.timing and section.passes == 1:
        geometry = replace(geometry, roll_by_roll=True)
    if geometry.second_m:
        raise InputError(
            f"{file.name}, key hull: give the nearer distance alone. With magnitudes = true, the "
            "plan chooses the second."
        )
    if content.errors.channel_offsets:
        raise InputError(
            f"{file.name}, key errors.channel_offsets: remove this key. A plan takes the channels "
            "as calibrated or, with the key coupling, as unknown."
        )
    probe = reader.own_probe(content)
    is_single = probe is not None and len(probe.elements) == 1
    request = PlanRequest(
        frequency_hz=frequency_hz,
        antenna_diameter_m=diameter_m,
        geometry=geometry,
        errors=reader.errors(content.errors),
        target_error_db=content.target_error_db,
        layouts=tuple(content.layouts) or usual_layouts(geometry),
        spacings_m=tuple(reader.size("spacings", spacing) for spacing in content.spacings),
        most_stops=content.most_stops,
        magnitudes=content.magnitudes,
        band_hz=tuple(band_hz),
        probe=probe,
        coherent=is_single or bool(content.coherent),
        valid_angle_deg=content.valid_angle_deg,
        timing=reader.timing(content.timing, geometry) if content.timing else None,
    )
    with at_key(file, "hull"):
        whole = laid_out(request)
    if whole.valid_angle_deg is not None:
        area_m2 = math.prod(whole.geometry.extent_m)
        reader.require_room("hull", area_m2 / plane_step_m(whole) ** 2)
    hull = whole.geometry.hull(400)
    reader.require_clear(geometry, hull, probe or Probe.single(), sources_of(whole))
    if wires := request.errors.coupling:
        with at_key(file, "errors.coupling"):
            wires.mixing(probe or Probe.single(), frequency_hz)
    if content.errors.coupling is None and (probe is None or is_single):
        errors = reader.errors(content.errors.model_copy(update={"coupling": True}))
        if can_be_met(real := replace(request, errors=errors)):
            return real, content
    return request, content


class _Reader:
    """Turns sections into objects. Lengths in wavelengths refer to the first frequency."""

    def __init__(self, file: TextFile, frequencies: list[float | str]) -> None:
        self._file, self._folder = file, Path(file.name).parent
        with at_key(file, "frequency"):
            listed = [parse_frequency(frequency) for frequency in frequencies]
            if min(listed) < 1e5:
                raise InputError(
                    f'{min(listed):g} Hz is too low for an antenna. Add the unit, as in "10GHz".'
                )
        self._first_hz, self.frequencies_hz = listed[0], tuple(sorted(set(listed)))

    def length(self, key: str, text: Length) -> float:
        with at_key(self._file, key):
            return parse_length(text, self._first_hz)

    def point(self, key: str, texts: list[Length]) -> tuple[float, float, float]:
        x, y, z = (self.length(key, text) for text in texts)
        return x, y, z

    def size(self, key: str, text: Length | None) -> float:
        """A length that must be given, positive and of a likely number of wavelengths."""
        if text is None:
            raise InputError(f"{self._file.name}, key {key}: this key is required")
        wavelengths = (size_m := self.length(key, text)) / wavelength_m(self._first_hz)
        if not _SIZES_WAVELENGTHS[0] <= wavelengths <= _SIZES_WAVELENGTHS[1]:
            raise InputError(
                f"{self._file.name}, key {key}: {text} is {wavelengths:.3g} wavelengths. "
                "It must be positive, and is in metres unless it carries a unit."
            )
        return size_m

    def require_room(self, key: str, stops: float) -> None:
        with at_key(self._file, key):
            needed = stops * len(self.frequencies_hz) * _BYTES_PER_STOP
            require_memory(needed, f"A scan of {stops:.3g} stops", "Check the units.")

    def require_clear(self, geometry: Range, hull: Hull, probe: Probe, sources: Sources) -> None:
        with at_key(self._file, "hull.z" if geometry.shape == "plane" else "hull.radius"):
            require_clear(hull, probe, sources)

    def geometry(self, section: schema.RangeSection, is_planned: bool = False) -> Range:
        """In a plan, a plane may leave its size and its distance open, as zero."""
        needed = {"sphere": {"radius"}, "cylinder": {"radius", "height"}, "plane": {"z", "size"}}
        allowed = needed[section.shape] | (
            {"theta_max_deg", "regular"} if section.shape == "sphere" else set()
        )
        foreign = section.model_fields_set & {
            "radius",
            "height",
            "z",
            "size",
            "theta_max_deg",
            "regular",
        }
        if foreign := foreign - allowed:
            raise InputError(
                f"{self._file.name}, key hull.{min(foreign)}: a {section.shape} has none. "
                "Remove this key."
            )
        is_open = is_planned and section.shape == "plane"
        if section.shape == "plane":
            x_m = y_m = 0.0
            if section.size or not is_open:
                x_m, y_m = (self.size("hull.size", text) for text in section.size or (None, None))
            key, texts = "hull.z", section.z
        else:
            x_m = y_m = (
                self.size("hull.height", section.height) if section.shape == "cylinder" else 0.0
            )
            key, texts = "hull.radius", section.radius
        distance_m, further_m = 0.0, list[float]()
        if texts or not is_open:
            distance_m, *further_m = sorted(self.size(key, text) for text in texts or (None,))
        if further_m == [distance_m]:
            raise InputError(f"{self._file.name}, key {key}: the two surfaces are the same")
        return Range(
            shape=section.shape,
            distance_m=distance_m,
            second_m=further_m[0] if further_m else None,
            extent_m=(x_m, y_m),
            theta_max_deg=section.theta_max_deg,
            regular=bool(section.regular),
            rolls_deg=tuple(section.rolls_deg),
            link_every=section.link_every,
            staggered=section.staggered,
            passes=section.passes,
            roll_by_roll=bool(section.roll_by_roll),
        )

    def hull(self, section: schema.SampledRangeSection, geometry: Range) -> Hull:
        if sum(value is not None for value in (section.stops, section.step, section.step_deg)) != 1:
            raise InputError(
                f"{self._file.name}, key hull: give exactly one of stops, step and step_deg"
            )
        if section.stops is not None:
            self.require_room("hull.stops", section.stops)
            return geometry.hull(section.stops)
        if section.step_deg is not None:
            key, step_m = "hull.step_deg", math.radians(section.step_deg) * geometry.distance_m
        else:
            key, step_m = "hull.step", self.size("hull.step", section.step)
        longest_m = max(
            *geometry.extent_m, 0 if geometry.shape == "plane" else 4.5 * geometry.distance_m
        )
        self.require_room(key, (longest_m / step_m) ** 2)
        return geometry.grid(step_m)

    def probe_file(self, name: str) -> Probe:
        return read_probe(self._folder / name, self._first_hz)

    def probe(self, section: schema.ProbeSection) -> Probe:
        if section.file is None:
            return LAYOUTS[section.layout](self.size("probe.spacing", section.spacing))
        with at_key(self._file, "probe.file"):
            if len(section.model_fields_set) > 1:
                raise InputError("give a file or a layout, not both")
            return self.probe_file(section.file)

    def own_probe(self, content: schema.PlanFile) -> Probe | None:
        if content.probe is None:
            return None
        with at_key(self._file, "probe"):
            probe = self.probe_file(content.probe)
            if len(probe.elements) > 1 and content.model_fields_set & {"layouts", "spacings"}:
                raise InputError("this file describes the probe array: remove layouts and spacings")
            if len(probe.elements) == 1 and content.coherent is False:
                raise InputError(
                    "a single probe is planned with a phase reference, so remove coherent = false. "
                    "To plan for a range without one too, set magnitudes = true."
                )
            for hz in self.frequencies_hz:
                probe.calibration_at(hz)
        return probe

    def timing(self, section: schema.TimingSection, geometry: Range) -> Timing:
        for key, shape_without in (("speed_mm_s", "sphere"), ("speed_deg_s", "plane")):
            if getattr(section, key) is None and geometry.shape != shape_without:
                raise InputError(
                    f"{self._file.name}, key timing.{key}: the duration of a scan on a "
                    f"{geometry.shape} needs this speed"
                )
        return Timing(**section.model_dump())

    def errors(self, section: schema.ErrorsSection) -> RangeErrors:
        position_error_m = self.length("errors.position_error", section.position_error)
        if not 0 <= position_error_m < wavelength_m(self._first_hz):
            raise InputError(
                f"{self._file.name}, key errors.position_error: it must be below a wavelength"
            )
        place, coupling = section.echo_position, None
        if wires := section.coupling:
            wires = schema.CouplingSection() if wires is True else wires
            length_m = self.size("errors.coupling.length", wires.length)
            with at_key(self._file, "errors.coupling.radius"):
                radius_m = parse_length(wires.radius, self._first_hz)
                coupling = Coupling(length_m, radius_m, wires.load_ohm)
        return RangeErrors(
            **section.model_dump(
                exclude={"position_error", "channel_offsets", "echo_position", "coupling"}
            ),
            coupling=coupling,
            position_error_m=position_error_m,
            channel_factors=tuple(offset.value for offset in section.channel_offsets),
            echo_position_m=self.point("errors.echo_position", place) if place else None,
        )

    def antenna(self, section: schema.AntennaSection) -> antennas.VirtualAntenna:
        kind, lengths, others = schema.ANTENNAS[section.type]
        given = section.model_fields_set - {"type", "orientation_deg", "position"}
        if foreign := given - {*lengths, *others}:
            raise InputError(
                f"{self._file.name}, key antenna.{min(foreign)}: a {section.type} has none. "
                f"Its keys are {', '.join([*lengths, *others])}."
            )
        arguments = {
            f"{name}_m": self.size(f"antenna.{name}", getattr(section, name) or default)
            for name, default in lengths.items()
        } | {name: _tuples(getattr(section, name)) for name in others}
        if "errors" in arguments:
            arguments["errors"] = tuple((*error.element, error.value) for error in section.errors)
        if "file" in arguments:
            with at_key(self._file, "antenna.file"):
                arguments = {"records": self._records(section.file, section.surface)}
        position_m = self.point("antenna.position", section.position)
        return kind(
            **arguments, orientation_deg=tuple(section.orientation_deg), position_m=position_m
        )

    def _records(self, name: str | None, surface: str | None) -> tuple:
        if name is None:
            raise InputError("this key is required")
        sources = None if surface is None else SourceSpec(surface_from(surface, self._folder))
        return read_antenna(self._folder / name, sources, self._first_hz, self.frequencies_hz)

    def scenario(
        self, content: schema.ScenarioFile, geometry: Range, hull: Hull, probe: Probe
    ) -> Scenario:
        antenna, highest_hz = self.antenna(content.antenna), self.frequencies_hz[-1]
        with at_key(self._file, "antenna"):
            sources: Sources = enclosing_sphere(
                max(map(antenna.radius_m, self.frequencies_hz)), highest_hz
            )
        if content.sources is not None:
            with at_key(self._file, "sources"):
                sources = source_spec(content.sources, self._folder).at(self._first_hz)
        self.require_clear(geometry, hull, probe, sources)
        errors = self.errors(content.errors)
        if errors.channel_factors and len(errors.channel_factors) != len(probe.elements):
            raise InputError(
                f"{self._file.name}, key errors.channel_offsets: give one for each element"
            )
        if errors.coupling:
            with at_key(self._file, "errors.coupling"):
                errors.coupling.mixing(probe, highest_hz)
        if errors.detector_noise and content.coherent:
            raise InputError(
                f"{self._file.name}, key errors.detector_noise: a coherent range has no power "
                "detectors. Remove this key, or the key coherent."
            )
        return Scenario(
            frequencies_hz=self.frequencies_hz,
            antenna=antenna,
            geometry=geometry,
            hull=hull,
            probe=probe,
            sources=sources,
            errors=errors,
            coherent=content.coherent,
            seed=content.seed,
        )


def _tuples(value: object) -> object:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
