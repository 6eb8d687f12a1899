"""Prints random JSON objects, two lines each: one spelled freely, then canonically."""
import json
import math
import random
import struct
import sys

random.seed(1)
ALPHABET = [chr(c) for c in range(0x30)] + list('\\"aAzZ<>\x7f\x80\xe9\u2028\u2029\ud7ff\ue000\uff5e\ufeff\ufffd\uffff\U00010000\U0001f600')


def text():
    word = "".join(random.choices(ALPHABET, k=random.randrange(5)))
    return word, json.dumps(word, ensure_ascii=random.random() < 0.5).replace("/", random.choice(["/", "\\/"]))


def number():
    bits = struct.unpack("d", random.randbytes(8))[0]
    return random.choice([
        repr(bits if math.isfinite(bits) else 0.0),
        str(random.randint(-10 ** random.randrange(40), 10 ** random.randrange(40))),
        "%d%s%+d" % (random.randint(-99, 99), random.choice("eE"), random.randint(-8, 20)),
        "%.*f" % (random.randint(1, 25), random.uniform(-1, 1) * 10.0 ** random.randint(-7, 18)),
        random.choice(["-0", "-0.0", "1e-999", "5e-324", "9999999999999998.0", "9999999999999999.0", "0.0001", "0.00009999999999999999", "1e23"]),
    ])


def value(depth):
    kind = random.randrange(6 if depth < 4 else 4)
    if kind == 4:
        return "[ %s ]" % " , ".join(value(depth + 1) for _ in range(random.randrange(4)))
    if kind == 5:
        return members(depth + 1)
    return [text()[1], number(), number(), random.choice(["true", "false", "null"])][kind]


def members(depth):
    names = dict(text() for _ in range(random.randrange(6)))
    return "{\t%s}" % ", ".join("%s : %s" % (name, value(depth)) for name in names.values())


for _ in range(int(sys.argv[1])):
    spelled = members(0)
    canonical = json.dumps(json.loads(spelled), sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    sys.stdout.buffer.write((spelled + "\n" + canonical + "\n").encode())
