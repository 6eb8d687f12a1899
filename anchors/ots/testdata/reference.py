"""Reads proofs with python-opentimestamps, one in hex on each line of input.

For each it prints one line: the proof as the library writes it, then the message
at each attestation, sorted, all in hex.
"""

import sys

from opentimestamps.core.serialize import BytesDeserializationContext, BytesSerializationContext
from opentimestamps.core.timestamp import DetachedTimestampFile

for line in sys.stdin:
    proof = DetachedTimestampFile.deserialize(BytesDeserializationContext(bytes.fromhex(line)))
    written = BytesSerializationContext()
    proof.serialize(written)
    messages = sorted(message.hex() for message, _ in proof.timestamp.all_attestations())
    print(written.getbytes().hex(), *messages)
