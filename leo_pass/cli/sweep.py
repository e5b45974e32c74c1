"""`leo-pass sweep` and `leo-pass papr`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from leo_pass.cli.options import (
    Effort,
    Force,
    Plot,
    Policies,
    Scheduler,
    Source,
    Text,
    Texts,
    Vary,
    chosen_policies,
    varied_grid,
)

if TYPE_CHECKING:
    import pandas as pd

    from leo_pass.columns import Layout
    from scenarios import Scenario


@dataclass(frozen=True)
class Curves:
    snr: Annotated[Text, Option(metavar="0:40:2|10,14", help="SNRs in dB; ends included.")] = None
    tx_power: Annotated[Text, Option(metavar="DBM", help="Sweep the transmit power instead.")] = (
        None
    )
    elevation: Annotated[
        Text, Option(metavar="DEG", help="Sweep the elevation; or with --tx-power, hold it.")
    ] = None
    mode: Annotated[Texts, Option(help="Repeatable. Default: controller.modes.")] = None
    policy: Policies = None
    frames: Annotated[
        Text, Option(metavar="N", help="Frames at each point; with a rule to stop, the most.")
    ] = None
    vary: Vary = None

    def load(self, source: Source, more: dict[str, Any]) -> "Scenario":
        from leo_pass.sweeps.running import axis_keys

        axis = axis_keys(self.snr, self.tx_power, self.elevation)
        keys = {"sweep.frames": self.frames, "run.vary": varied_grid(self.vary)}
        return source.load(axis, keys, more)


@dataclass(frozen=True)
class Output:
    out: Annotated[Text, Option(metavar="FILE.parquet|csv|json", help="Write the table.")] = None
    plot: Plot = None
    force: Force = False

    def check(self, layout: "Layout") -> None:
        from leo_pass.storage.pictures import check_picture
        from leo_pass.storage.tables import check_table

        if self.out is not None:
            check_table(self.out, layout, force=self.force)
        if self.plot is not None:
            check_picture(self.plot, force=self.force)

    def write(self, scenario: "Scenario", table: "pd.DataFrame", layout: "Layout") -> None:
        from leo_pass.storage.pictures import save_picture
        from leo_pass.storage.tables import save_table
        from scenarios.writing import scenario_toml

        self.check(layout)
        if self.out is not None:
            save_table(self.out, table, layout, scenario_toml(scenario), force=self.force)
        if self.plot is not None:
            from leo_pass.report.curves import plot_sweep

            save_picture(plot_sweep(table), self.plot, force=self.force)


def sweep(
    curves: Curves,
    output: Output,
    source: Source,
    effort: Effort,
    stop_errors: Annotated[Text, Option(metavar="N", help="Stop at N lost frames.")] = None,
    stop_width: Annotated[
        Text, Option(metavar="SHARE", help="Stop once the BER's interval is this share of it.")
    ] = None,
    analytic: Annotated[bool, Option("--analytic", help="Add the analytical BER.")] = False,
    papr: Annotated[bool, Option("--papr", help="Add the mean PAPR.")] = False,
    scheduler: Scheduler = None,
) -> None:
    """Error rates against SNR, transmit power or elevation."""
    from leo_pass.columns.sweep import SWEEP
    from leo_pass.sweeps.running import run_sweep, with_curves
    from leo_pass.text.sweep import sweep_text

    rules = {"sweep.stop_errors": stop_errors, "sweep.stop_width": stop_width}
    extras = {"sweep.analytic": analytic or None, "sweep.papr": papr or None}
    scenario, policies = curves.load(source, rules | extras), chosen_policies(curves.policy)
    scenario = with_curves(scenario, curves.mode or None, policies)
    output.check(SWEEP)
    table = run_sweep(scenario, policies, effort.workers, scheduler, not effort.quiet)
    try:
        output.write(scenario, table, SWEEP)
    finally:
        print(sweep_text(scenario, table))


def papr(curves: Curves, output: Output, source: Source, effort: Effort) -> None:
    """The distribution of the peak-to-average power ratio."""
    from leo_pass.columns.sweep import PAPR
    from leo_pass.sweeps.peaks import papr_table
    from leo_pass.sweeps.running import with_curves
    from leo_pass.text.sweep import papr_text
    from leo_pass.work import Work

    policies = chosen_policies(curves.policy)
    scenario = with_curves(curves.load(source, {}), curves.mode or None, policies)
    output.check(PAPR)
    with Work(effort.workers, not effort.quiet) as work:
        table = papr_table(scenario, policies, work)
    try:
        output.write(scenario, table, PAPR)
    finally:
        print(papr_text(scenario, table))
