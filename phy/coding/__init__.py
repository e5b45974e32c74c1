"""5G NR LDPC coding (3GPP TS 38.212), one transport block to a frame."""

from phy.coding.transport import DecodedPayloads, TransportCode, transport_code

Decoded = DecodedPayloads  # its earlier public name

__all__ = ["Decoded", "DecodedPayloads", "TransportCode", "transport_code"]
