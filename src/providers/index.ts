export { diagnose, looksSigned } from "./diagnose";
export { typeNames } from "./event-type";
export { claimedId, claimsOf, inspect } from "./inspect";
export { isSharedSecret, redact, sendsTokenInBody, tokensInBody, tokensSent } from "./redact";
export {
  providerInfo,
  providerInfos,
  resolveProvider,
  signatureHeaders,
  signsInHeaders,
  summaryFields,
} from "./registry";
export * from "./rotation";
export { type SampleOptions, sample } from "./sample";
export { checkLoads, cleanSecret, makeSecret } from "./secrets";
export { type SignOptions, secretUsed, sign, signedPartOfUrl } from "./sign";
export * from "./types";
