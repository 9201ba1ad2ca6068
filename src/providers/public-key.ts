import { createPublicKey, createVerify, type KeyObject, verify } from "node:crypto";
import type { Piece, Signature } from "./scheme";

// The bytes that precede a raw Ed25519 key in its SPKI form.
const ED25519_SPKI = "302a300506032b6570032100";
const KEY_TYPES: Record<string, string> = { ed25519: "ed25519", ecdsa: "ec", rsa: "rsa" };

/**
 * Reads PEM, bare base64 SPKI, or a raw Ed25519 key in hex or base64. Returns
 * undefined unless the key suits the algorithm.
 */
export function publicKeyOf(signature: Signature, secret: string): KeyObject | undefined {
  const text = secret.replace(/^whpk_|-----[A-Z ]+-----|\\n|\s/g, "");
  const bytes = Buffer.from(text, /^[0-9a-f]{64}$/i.test(text) ? "hex" : "base64");
  const der = bytes.length === 32 ? Buffer.concat([Buffer.from(ED25519_SPKI, "hex"), bytes]) : bytes;
  try {
    const key = createPublicKey({ key: der, format: "der", type: secret.includes("RSA PUBLIC") ? "pkcs1" : "spki" });
    return key.asymmetricKeyType === KEY_TYPES[signature.algorithm?.split("-")[0] ?? ""] ? key : undefined;
  } catch {
    return undefined;
  }
}

/** Verifies a public-key signature. `algorithm` is `ed25519`, or ends in the name of its hash. */
export function signedByKey(algorithm: string, key: KeyObject, pieces: Piece[], offered: Buffer): boolean {
  try {
    if (algorithm === "ed25519") {
      if (offered.length !== 64) return false;
      const whole = Buffer.concat(pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)));
      return verify(null, whole, key, offered);
    }
    const verifier = createVerify(algorithm.slice(algorithm.indexOf("-") + 1));
    for (const piece of pieces) verifier.update(piece);
    return verifier.verify(key, offered);
  } catch {
    // Node throws on a malformed signature, which counts as a wrong one.
    return false;
  }
}
