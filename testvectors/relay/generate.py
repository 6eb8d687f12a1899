#!/usr/bin/env python3
"""Write the records that the notable lines of ../lorawan become when they are imported.

This is a second implementation of the profile daybook-relay-1, from docs/relay.md and
Python's standard library. It shares nothing with the Go code that it tests.
"""
import base64
import datetime
import hashlib
import hmac
import json
import pathlib
import sys

HERE = pathlib.Path(__file__).parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parent / "commitment"))
from generate import cbor  # noqa: E402

SALT_KEY = bytes(range(32))


def lines(name):
    return [json.loads(line) for line in (HERE.parent / "lorawan" / name).read_text().splitlines()]


def transport(source, event):
    """Return an uplink's port and bytes, and whether those are still encrypted."""
    if source == "chirpstack":
        return event.get("fPort", 0), event.get("data", ""), "joinServerContext" in event
    uplink = event["uplink_message"]
    return uplink.get("f_port", 0), uplink.get("frm_payload", ""), "app_s_key" in uplink


def record(source, event, outcome, dev_id):
    port, data, encrypted = transport(source, event)
    time = datetime.datetime.fromisoformat(outcome["time"])
    via = {
        "profile": "daybook-relay-1", "source": source, "id": outcome["id"], "session": outcome["session"], "port": port,
        "time": time.strftime("%Y-%m-%dT%H:%M:%S.%f").rstrip("0").rstrip(".") + "Z",
    }
    if not encrypted:
        via["data"] = base64.b64decode(data)
    if outcome["fate"] == "conflict":
        via["conflict"] = True
    fields = [1, dev_id.to_bytes(8, "big"), outcome["fc"], int(time.timestamp()), None, outcome["kind"], {"values": outcome["values"], "via": via}]
    via["salt"] = hmac.digest(SALT_KEY, cbor(fields), "sha256")[:16]
    return cbor(fields)


def main():
    with open(HERE / "records.ndjson", "w") as out:
        for source in ("chirpstack", "tts"):
            devices = {}
            for line, (event, outcome) in enumerate(zip(lines(source + ".ndjson"), lines("outcomes.ndjson")), 1):
                if outcome["fate"] not in ("accepted", "conflict"):
                    continue
                dev_id = devices.setdefault(outcome["id"], 10001 + len(devices))
                if "why" in outcome:
                    encoded = record(source, event, outcome, dev_id)
                    row = {"source": source, "line": line, "dev_id": dev_id, "record": encoded.hex(), "leaf": hashlib.sha256(encoded).hexdigest()}
                    print(json.dumps(row, separators=(",", ":")), file=out)


if __name__ == "__main__":
    main()
