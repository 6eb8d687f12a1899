"""Checks a Daybook ProofBundle with json.dumps and b3sum, as docs/proofbundles.md describes it.

With a second path, it instead writes a forgery there: the first receipt is changed,
and every hash is made afresh.
"""
import calendar
import json
import subprocess
import sys
import time


def blake3(data):
    return subprocess.run(["b3sum", "--raw"], input=data, capture_output=True, check=True).stdout


def canonical(value):
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()


def root_hash(receipt):
    return "blake3:" + blake3(canonical({k: v for k, v in receipt.items() if k != "root_hash"})).hex()


def cbor(major, n, data=b""):
    if n < 24:
        return bytes([major << 5 | n]) + data
    size = next(s for s in range(4) if n < 256 ** 2 ** s)
    return bytes([major << 5 | 24 + size]) + n.to_bytes(2 ** size, "big") + data


def tree_root(node, index, size, path):
    """RFC 6962, section 2.1.1."""
    if size == 1:
        assert not path
        return node
    split = 1 << (size - 1).bit_length() - 1
    if index < split:
        return blake3(b"\1" + tree_root(node, index, split, path[:-1]) + path[-1])
    return blake3(b"\1" + path[-1] + tree_root(node, index - split, size - split, path[:-1]))


bundle = json.load(open(sys.argv[1], encoding="utf-8"))
chain, previous = bundle["chain"], None
receipts = chain["receipts"]

if len(sys.argv) > 2:
    receipts[0]["note"] = "added afterwards"
    for receipt in receipts:
        receipt["previous_hash"] = previous
        receipt["root_hash"] = previous = root_hash(receipt)
    chain["start"]["root_hash"], chain["end"]["root_hash"] = receipts[0]["root_hash"], previous
    json.dump(bundle, open(sys.argv[2], "w"))
    sys.exit()

for receipt in receipts:
    assert receipt["root_hash"] == root_hash(receipt) and receipt["previous_hash"] == previous, receipt
    previous = receipt["root_hash"]
assert chain["ok"] is True and chain["length"] == len(receipts) and receipts[-1]["type"] == "document_download"

anchor, inclusion = bundle["x-daybook"]["anchor"], bundle["x-daybook"]["inclusion"]
assert anchor["root_hash"] == root_hash(anchor)
download = canonical(receipts[-1])
seconds = calendar.timegm(time.strptime(receipts[-1]["timestamp"], "%Y-%m-%dT%H:%M:%SZ"))
entry = (cbor(4, 4) + cbor(3, 14, b"receipt_issued") + cbor(0, 1) + cbor(0, seconds) + cbor(5, 2)
         + cbor(3, 7, b"receipt") + cbor(2, len(download), download)
         + cbor(3, 14, b"previous_entry") + cbor(0, inclusion["previous_entry"]))
scroll = anchor["scroll_roots"]["automation"]
path = [bytes.fromhex(h.removeprefix("blake3:")) for h in inclusion["path"]]
assert "blake3:" + tree_root(blake3(b"\0" + entry), inclusion["entry"], scroll["entries"], path).hex() == scroll["root_hash"]
