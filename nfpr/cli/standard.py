"""``nfpr levels``, and the options that name a standard."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfpr.cli.options import Export, NoPlots, NoTables, OutputFolder, PatternStep, Pdf, text_option
from nfpr.errors import InputError

if TYPE_CHECKING:
    from nfpr.transformation.standards import Standards

Reference = Annotated[
    Path | None, text_option("PATH", "The result or the scan of a reference antenna, for gain.")
]
ReferenceGain = Annotated[
    str | None, text_option("DBI|FILE", "Its gain, or its certificate: a table by frequency.")
]
ReferenceEfficiency = Annotated[
    str | None, text_option("DB|FILE", "Its efficiency, to compare radiated powers.")
]
ReferenceS11 = Annotated[
    str | None, text_option("DB|FILE", "Its S11, if that gain leaves out its mismatch.")
]
ReferencePower = Annotated[
    str | None, text_option("DBM|FILE", "The power fed to it, for EIRP and TRP.")
]
ProbeGain = Annotated[
    str | None, text_option("DBI|FILE", "The probe's gain, for EIRP and TRP from readings in dBm.")
]
CableLoss = Annotated[
    str | None, text_option("DB|FILE", "The loss from the probe to the receiver.")
]
InputPower = Annotated[
    str | None, text_option("DBM|FILE", "The power fed to the antenna, for gain from EIRP.")
]
S11 = Annotated[
    str | None, text_option("DB|FILE", "The antenna's S11, for its radiation efficiency.")
]
Cone = Annotated[
    float | None, text_option("DEG", "Give the share of power within this angle of the peak.")
]
Uncertainty = Annotated[
    str | None, text_option("DB|FILE", "The ± on the standard's certificate (k = 2). Default: 0.5.")
]
Amplified = Annotated[
    bool, typer.Option("--amplified", help="The antenna or the cable holds an amplifier.")
]


def levels(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="The result of nfpr transform.")],
    output: OutputFolder,
    campaign: Annotated[
        Path | None,
        text_option("FILE", "Take [standard], [measurement] and [[limits]] from this file."),
    ] = None,
    reference: Reference = None,
    reference_gain: ReferenceGain = None,
    reference_efficiency: ReferenceEfficiency = None,
    reference_s11: ReferenceS11 = None,
    reference_power: ReferencePower = None,
    probe_gain: ProbeGain = None,
    cable_loss: CableLoss = None,
    input_power: InputPower = None,
    s11: S11 = None,
    cone: Cone = None,
    uncertainty: Uncertainty = None,
    amplified: Amplified = False,
    pattern_step: PatternStep = None,
    export: Export = None,
    no_plots: NoPlots = False,
    no_tables: NoTables = False,
    pdf: Pdf = False,
) -> None:
    """Add gain, efficiency and radiated power to a stored result.

    \b
    Examples:
      nfpr levels results --reference horn --reference-gain horn-gain.csv -o with-gain
      nfpr levels results --campaign campaign.toml -o results
    """
    flags = dict(locals())
    from nfpr.cli import terminal
    from nfpr.io.campaign import read_afterwards
    from nfpr.io.results.result_file import read_result
    from nfpr.outputs import write_result
    from nfpr.transformation.gain import absolute_levels

    with terminal.progress_bars():
        for_report, stated = read_afterwards(campaign) if campaign else ({}, ())
        if not (standards := with_flags(stated, flags)):
            raise InputError(
                "give a standard: --reference, --probe-gain, or a campaign's [standard]"
            )
        result = absolute_levels(replace(read_result(source), **for_report), standards)
        write_result(
            result,
            output,
            plots=not no_plots,
            tables=not no_tables,
            exports=export or (),
            pattern_step_deg=pattern_step,
            pdf=pdf,
        )
    terminal.finish(result, output)


def with_flags(
    stated: "tuple[Standards, ...]", arguments: dict[str, Any]
) -> "tuple[Standards, ...]":
    """A campaign's standards, with whatever a command's ``arguments`` override."""
    from nfpr.io.campaign import reference_scan
    from nfpr.io.campaign.standard_keys import StandardSection, standard_members
    from nfpr.transformation.standards import Standards

    given: dict[str, Any] = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in arguments.items()
        if key in StandardSection.model_fields and value is not None and value is not False
    }
    if not given:
        return stated
    members = standard_members(StandardSection.model_construct(**given), Path(), reference_scan)
    return tuple(replace(each, **members) for each in stated) or (Standards(**members),)
