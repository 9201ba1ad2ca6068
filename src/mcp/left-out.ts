// Takes the place, in the Worker's bundle, of two libraries that the MCP SDK imports and this server never uses:
// OpenTelemetry, which is off, and a JSON Schema validator, which checks only a client's answers to elicitation.

export class DefaultJsonSchemaValidator {
  getValidator(): never {
    throw new Error("JSON Schema validation is not bundled.");
  }
}

const absent: undefined = undefined;

export {
  absent as context,
  absent as defaultTextMapSetter,
  absent as isSpanContextValid,
  absent as metrics,
  absent as propagation,
  absent as SpanKind,
  absent as SpanStatusCode,
  absent as trace,
};
