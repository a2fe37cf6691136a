// Prints N standard normals for a seed, one a line.
//   drawcheck check --command 'node examples/programs/normal.js {n} {seed}' --law 'norm()'

const { createCipheriv, createHash } = require("node:crypto");
const { Readable } = require("node:stream");

const [n, seed] = process.argv.slice(2).map(Number);
if (!Number.isInteger(n) || !Number.isInteger(seed)) {
  console.error("usage: node normal.js N SEED");
  process.exit(2);
}

// Math.random takes no seed, so the uniform bits come from AES in counter mode.
const key = createHash("sha256").update(String(seed)).digest();
const cipher = createCipheriv("aes-256-ctr", key, Buffer.alloc(16));

// 53 bits, in (0, 1], so that the logarithm is finite.
function uniform(bytes, at) {
  return (bytes.readUInt32LE(at) * 2 ** 21 + (bytes.readUInt32LE(at + 4) >>> 11) + 1) / 2 ** 53;
}

function* batches() {
  for (let left = n; left > 0; left -= 8192) {
    const bytes = cipher.update(Buffer.alloc(8 * 8192));
    const draws = [];
    for (let at = 0; at < bytes.length; at += 16) {
      // Box and Muller's transform: two uniforms give two normals.
      const radius = Math.sqrt(-2 * Math.log(uniform(bytes, at)));
      const angle = 2 * Math.PI * uniform(bytes, at + 8);
      draws.push(radius * Math.cos(angle), radius * Math.sin(angle));
    }
    yield draws.slice(0, left).join("\n") + "\n";
  }
}

// A pipe waits for the reader, where console.log in a loop could queue the whole output.
Readable.from(batches()).pipe(process.stdout);
