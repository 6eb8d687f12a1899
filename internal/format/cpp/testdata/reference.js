// A second implementation, for tests: it reads a forensic pack of one event, checks
// its signature, and prints the EventHash and the commitment that its location opens.
const crypto = require("crypto");
const pack = JSON.parse(require("fs").readFileSync(0, "utf8"));
const sha256 = (...parts) => crypto.createHash("sha256").update(Buffer.concat(parts.map((p) => Buffer.from(p)))).digest();

const canonical = (v) =>
  Array.isArray(v) ? `[${v.map(canonical)}]`
  : v && typeof v === "object" ? `{${Object.keys(v).sort().map((k) => `${JSON.stringify(k)}:${canonical(v[k])}`)}}`
  : JSON.stringify(v);

const { EventHash, Signature, ...body } = pack.Event;
const text = Buffer.from(canonical(body));
const key = { key: Buffer.from(pack.PublicKey, "base64"), format: "der", type: "spki" };
const [hash, message] = body.SignAlgo === "ES256" ? ["sha256", text] : [null, sha256(text)];
if (!crypto.verify(hash, message, key, Buffer.from(Signature, "base64"))) throw new Error("bad signature");

const { Decimals, Latitude, Longitude, Salt, Finer } = pack.Location;
let cell = [Latitude, Longitude].map((degrees) => Math.round(degrees * 10 ** Decimals));
let [salt, rung] = [Salt, Finer].map((hex) => Buffer.from(hex, "hex"));
for (let decimals = Decimals; decimals >= 0; decimals--) {
  const corner = Buffer.alloc(16);
  cell.forEach((n, i) => corner.writeBigInt64BE(BigInt(n), 8 * i));
  rung = sha256("daybook-location-v1 rung\0", salt, [decimals], corner, rung);
  salt = sha256("daybook-location-v1 salt\0", salt);
  cell = cell.map((n) => Math.floor(n / 10));
}
console.log(`sha256:${sha256(text).toString("hex")} sha256:${rung.toString("hex")}`);
