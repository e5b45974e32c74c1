"""5G NR LDPC coding (3GPP TS 38.212), one transport block to a frame."""

from phy.coding.transport import Decoded, TransportCode, transport_code

__all__ = ["Decoded", "TransportCode", "transport_code"]
