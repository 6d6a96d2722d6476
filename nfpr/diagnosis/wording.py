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
