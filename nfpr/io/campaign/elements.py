"""From traces to the complex reading of each probe element."""

import re

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import Acquisitions
from nfpr.io.campaign.schema import ReadingsSection
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.traces import PHASE_WORDS, Trace
from nfpr.measurement.four_power import cross_product

# The four powers give |a|·|b| twice over. A larger typical mismatch than this is no noise.
_POWER_MISMATCH = 0.25
_MANY_STOPS = 20


def element_readings(
    rows: Acquisitions, section: ReadingsSection, size: int
) -> tuple[Complex, bool]:
    """The readings, shape (rows, elements), and whether they have phases."""
    if section.traces is None and not size == len(rows.traces) == 1:
        names = ", ".join(trace.name for trace in rows.traces)
        raise InputError(
            f"the key traces must name one trace for each element. The readings hold: {names}"
        )
    traces = [rows.trace(name) for name in section.traces] if section.traces else rows.traces
    if len(traces) != size:
        raise InputError(f"traces has {len(traces)} names, and the probe has {size} elements")
    reference = rows.trace(section.reference) if section.reference else None
    magnitudes = np.column_stack([_magnitudes(trace) for trace in traces])

    if section.phase_differences and (section.sums or section.quadrature_sums):
        raise InputError("give phase_differences or sums, not both")
    if section.phase_differences:
        differences = _named(rows, "phase_differences", section.phase_differences, size, reference)
        phases = [_phases(trace) for trace in differences]
    elif section.sums or section.quadrature_sums:
        sums = _named(rows, "sums", section.sums, size, reference)
        quadratures = _named(rows, "quadrature_sums", section.quadrature_sums, size, reference)
        others = traces[size - len(sums) :]
        phases = [
            _four_power_phases(reference or traces[0], *triple)
            for triple in zip(others, sums, quadratures, strict=True)
        ]
    elif reference is not None:
        return np.column_stack([_with_phase(trace.over(reference)) for trace in traces]), True
    elif all(trace.phases_rad is None for trace in traces):
        _refuse_unused_phases(rows, traces)
        return magnitudes + 0j, False
    else:
        phases = [_phases(trace) for trace in traces]
    # One phase for each frequency, at every stop alike, is a column that holds something else.
    _, firsts, steps = np.unique(rows.frequencies_hz, return_index=True, return_inverse=True)
    many = len(magnitudes) > _MANY_STOPS * len(firsts)
    if phases and many and np.array_equal(phases[-1], phases[-1][firsts][steps]):
        raise InputError("the phase is the same at every stop, so it was not measured")
    first = [np.zeros(len(magnitudes))] * (size - len(phases))
    return magnitudes * np.exp(1j * np.column_stack(first + phases)), True


def _refuse_unused_phases(rows: Acquisitions, used: list[Trace]) -> None:
    """Magnitudes beside a column that looks like their phase are not meant to stand alone."""
    lone = [trace.name for trace in rows.traces if trace.magnitudes is None]
    words = {word for trace in used for word in column_key(trace.name).split("_")}
    suspects = [name for name in lone if name == "value" or words & {*column_key(name).split("_")}]
    suspects += [t for t in rows.unread + lone if re.search(PHASE_WORDS, column_key(t))]
    if suspects:
        title = "a phase without a trace's name" if suspects[0] == "value" else suspects[0]
        raise InputError(
            f"the traces hold magnitudes only, and {title} is not used. If it is the phase of "
            f'{used[0].name}, give it the title "{used[0].name}_deg" or "{used[0].name}_rad" under '
            "the key columns. If it is a phase between elements, list it under phase_differences. "
            'To do without it, give it the title "unused".'
        )


def _named(
    rows: Acquisitions, key: str, names: list[str] | None, size: int, reference: Trace | None
) -> list[Trace]:
    """One trace for each element against the reference or, without one, against the first."""
    needed = size if reference else size - 1
    if len(names or []) != needed:
        against = "against the reference" if reference else "after the first"
        raise InputError(f"{key} needs {needed} names: one for each element {against}")
    return [rows.trace(name) for name in names or []]


def _four_power_phases(first: Trace, second: Trace, total: Trace, quadrature: Trace) -> Real:
    """The phase of b against a, from |a|, |b|, |a + b| and |a + jb|."""
    a, b = _magnitudes(first), _magnitudes(second)
    products = cross_product(a, b, _magnitudes(total), _magnitudes(quadrature))
    mismatch = np.sum(np.abs(np.abs(products) - a * b))
    if mismatch > _POWER_MISMATCH * np.sum(a * b):
        raise InputError(
            f"{total.name} and {quadrature.name} are not |a + b| and |a + jb| of {first.name} and "
            f"{second.name}. Check their order, and correct each detector for its combiner's loss."
        )
    return np.angle(products)


def _magnitudes(trace: Trace) -> Real:
    if trace.magnitudes is None:
        raise InputError(f"the trace {trace.name} holds no magnitude")
    return trace.magnitudes


def _phases(trace: Trace) -> Real:
    if trace.phases_rad is None:
        raise InputError(f"the trace {trace.name} holds no phase")
    return trace.phases_rad


def _with_phase(trace: Trace) -> Complex:
    return _magnitudes(trace) * np.exp(1j * _phases(trace))
