"""A link's transmitter and receiver, as its budget takes them."""

import math
from dataclasses import dataclass

BOLTZMANN_J_PER_K = 1.380649e-23
BOLTZMANN_DBW_PER_K_HZ = 10 * math.log10(BOLTZMANN_J_PER_K)
STANDARD_K = 290.0
PAPER_K = 10 ** (-20.4) / BOLTZMANN_J_PER_K  # which gives its −174 dBm/Hz


@dataclass(frozen=True)
class Transceivers:
    """A link's EIRP, G/T and bandwidth in clear sky. Their parts are None if not given."""

    eirp_dbw: float
    g_over_t_db_per_k: float
    bandwidth_hz: float
    tx_power_dbw: float | None = None
    system_temperature_k: float | None = None
    is_lumped: bool = False  # both antennas' gains were given as one, and are in the EIRP

    @property
    def bandwidth_dbhz(self) -> float:
        return 10 * math.log10(self.bandwidth_hz)

    @property
    def lossless_snr_db(self) -> float:
        """EIRP + G/T − k − B: the SNR before any loss."""
        return self.eirp_dbw + self.g_over_t_db_per_k - BOLTZMANN_DBW_PER_K_HZ - self.bandwidth_dbhz


def system_temperature_k(antenna_temperature_k: float, noise_figure_db: float) -> float:
    """The system noise temperature T_a + T_0·(F − 1), at the antenna's port.

    The noise figure F includes any feed loss.
    """
    return float(antenna_temperature_k + STANDARD_K * (10 ** (noise_figure_db / 10) - 1))
