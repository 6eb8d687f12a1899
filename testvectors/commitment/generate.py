#!/usr/bin/env python3
"""Write the cases that section 9 of the telemetry draft lists.

This is a second implementation of the commitment profile, from the draft's text
and Python's standard library. It shares nothing with the Go code that it tests.
"""
import hashlib
import json
import pathlib
import struct

PROFILE = "trackone-canonical-cbor-v1"
SITE = "an-001"
HERE = pathlib.Path(__file__).parent


def head(major, n):
    if n < 24:
        return bytes([major << 5 | n])
    for info, width in ((24, 1), (25, 2), (26, 4), (27, 8)):
        if n < 256**width:
            return bytes([major << 5 | info]) + n.to_bytes(width, "big")
    raise ValueError(n)


def cbor(v):
    if v is None or isinstance(v, bool):
        return {None: b"\xf6", False: b"\xf4", True: b"\xf5"}[v]
    if isinstance(v, int):
        return head(0, v) if v >= 0 else head(1, -1 - v)
    if isinstance(v, float):
        for first, form in ((b"\xf9", ">e"), (b"\xfa", ">f"), (b"\xfb", ">d")):
            try:
                if struct.unpack(form, struct.pack(form, v))[0] == v:
                    return first + struct.pack(form, v)
            except OverflowError:
                pass
    if isinstance(v, bytes):
        return head(2, len(v)) + v
    if isinstance(v, str):
        return head(3, len(v.encode())) + v.encode()
    if isinstance(v, list):
        return head(4, len(v)) + b"".join(map(cbor, v))
    keys = sorted(v, key=lambda k: (len(cbor(k)), cbor(k)))
    return head(5, len(v)) + b"".join(cbor(k) + cbor(v[k]) for k in keys)


def sha256(data):
    return hashlib.sha256(data).digest()


def root(leaves):
    layer = sorted(leaves) or [sha256(b"")]
    while len(layer) > 1:
        layer += layer[-1:] * (len(layer) % 2)
        layer = [sha256(a + b) for a, b in zip(layer[::2], layer[1::2])]
    return layer[0]


def record(device, fc, time, payload, kind=250):
    pod = device.to_bytes(8, "big")
    pod_time = payload.get("pod_time")
    return {
        "pod_id": pod.hex(), "fc": fc, "ingest_time": time, "pod_time": pod_time, "kind": kind, "payload": payload,
        "cbor": cbor([1, pod, fc, time, pod_time, kind, payload]).hex(),
    }


def day(name, date, records, prev="0" * 64):
    leaves = sorted(sha256(bytes.fromhex(r["cbor"])) for r in records)
    day_root = root(leaves).hex()
    batch = {
        "version": 1, "site_id": SITE, "day": date, "batch_id": f"{SITE}-{date}-00",
        "merkle_root": day_root, "count": len(leaves), "leaf_hashes": [leaf.hex() for leaf in leaves],
    }
    artifact = cbor({"version": 1, "site_id": SITE, "date": date, "prev_day_root": prev, "batches": [batch], "day_root": day_root})
    return {
        "name": name, "site": SITE, "date": date, "prev_day_root": prev, "records": records,
        "day_root": day_root, "artifact": artifact.hex(), "sha256": sha256(artifact).hex(),
    }


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else (json.dumps(data, indent=1) + "\n").encode())


def write_class_a(case):
    """The proof is a pending one that names a calendar which does not exist."""
    folder, date, artifact = HERE / "class-a", case["date"], bytes.fromhex(case["artifact"])
    uri = b"https://calendar.invalid"
    proof = (b"\x00OpenTimestamps\x00\x00Proof\x00" + bytes.fromhex("bf89e2e884e89294" "0108") + sha256(artifact)
             + bytes.fromhex("00" "83dfe30d2ef90c8e") + bytes([len(uri) + 1, len(uri)]) + uri)
    names = {"day_cbor": f"day/{date}.cbor", "day_ots": f"day/{date}.cbor.ots", "day_ots_meta": f"day/{date}.ots.meta.json"}
    write(folder / names["day_cbor"], artifact)
    write(folder / names["day_ots"], proof)
    write(folder / names["day_ots_meta"], {"artifact": names["day_cbor"], "artifact_sha256": case["sha256"], "ots_proof": names["day_ots"]})
    for i, r in enumerate(case["records"]):
        write(folder / f"records/{i:06}.cbor", bytes.fromhex(r["cbor"]))
    write(folder / f"day/{date}.verify.json", {
        "version": 1, "date": date, "site": SITE, "records_dir": "records",
        "artifacts": {key: {"path": name, "sha256": sha256((folder / name).read_bytes()).hex()} for key, name in names.items()},
        "anchoring": {"channels": {"ots": {"enabled": True, "status": "pending"}}},
        "verification_bundle": {
            "disclosure_class": "A", "commitment_profile_id": PROFILE, "checks_skipped": [],
            "checks_executed": [
                "bundle_disclosure_validation", "day_artifact_validation", "verification_manifest_validation",
                "record_level_recompute", "batch_metadata_validation", "day_digest_binding", "ots_verification",
            ],
        },
    })


NOON = 1772366400  # 2026-03-01T12:00:00Z
FIXTURES = [record(101 + i, 1 + i, NOON + 600 * i, {"temp_c": 21.5 + i / 2}) for i in range(8)]  # the first three are appendix B's
TYPES = [
    record(0, 0, NOON, {}, kind=1),
    record(65535, 2**32 - 1, NOON + 1, {"pod_time": NOON - 5, "low": -(2**63), "high": 2**64 - 1}, kind=2),
    record(7, 24, NOON + 2, {"half": 22.0, "single": 100000.0, "double": 0.1, "é": "Zürich", "list": [True, False, None, {"b": 1, "aa": 2}]}, kind=3),
]
EPOCH = day("epoch chaining", "2026-03-01", FIXTURES[:3])
CASES = [
    day("fixed field types and values", "2026-03-01", TYPES),
    day("empty day", "2026-03-01", []),
    day("single record", "2026-03-01", FIXTURES[:1]),
    day("odd leaf count", "2026-03-01", FIXTURES[:5]),
    day("power-of-two leaf count", "2026-03-01", FIXTURES),
    day("duplicate leaf hashes", "2026-03-01", FIXTURES[:2] + FIXTURES[:1]),
    EPOCH,
    day("non-epoch chaining", "2026-03-02", [record(101, 9, NOON + 86400, {"temp_c": 20.0})], EPOCH["day_root"]),
]

if __name__ == "__main__":
    write(HERE / "cases.json", {"commitment_profile_id": PROFILE, "cases": CASES})
    write_class_a(EPOCH)
