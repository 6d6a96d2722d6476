"""An array's faults as text, for the terminal and the report."""

from nfpr.diagnosis.elements import Elements


def fault_rows(elements: Elements) -> list[tuple[str, ...]]:
    """The titles, then each faulty element with what would correct it."""
    rows = [("Element", "Fault", "Correction")]
    for row in elements.table[elements.table["fault"] != ""].itertuples():
        level = f"{row.correction_db:+z.1f} ± {max(row.correction_uncertainty_db, 0.1):.1f} dB"
        phase = f"{row.correction_deg:+z.0f} ± {max(row.correction_uncertainty_deg, 1):.0f}°"
        rows.append((row.name, row.fault, "–" if row.fault == "dead" else f"{level}, {phase}"))
    return [*rows]


def outcome_of(elements: Elements) -> str:
    """How many elements are faulty, and what that rests on."""
    undecided = elements.undecided
    text = (
        f"{len(elements.faults)} of {len(elements.table)} elements faulty. The fitted elements "
        f"reproduce the antenna's field with an error of {elements.unexplained_db:.0f} dB."
    )
    if undecided:
        names = ", ".join(undecided[:8]) + ", …" * (len(undecided) > 8)
        text += (
            f" The scan cannot tell whether {len(undecided)} more are within tolerance: {names}."
        )
    if height_m := elements.height_m:
        side = "in front of" if height_m > 0 else "behind"
        text += f" They were found {1e3 * abs(height_m):.3g} mm {side} where the layout puts them."
    return text
