// Rewrites the numbers in JSON text before `JSON.parse` can round them. On Node 20 a reviver cannot see their spelling.

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

export function replaceNumbers(json: string, replace: (spelling: string) => string): string {
  return json.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : replace(token)));
}

/** A whole number that a double would round becomes a string, so that an id keeps every digit in any JSON parser. */
export function parseKeepingDigits(json: string): unknown {
  const isRounded = (number: string): boolean => /^-?\d+$/.test(number) && !Number.isSafeInteger(Number(number));
  const mayRound = /\d{16}/.test(json);
  return JSON.parse(mayRound ? replaceNumbers(json, (number) => (isRounded(number) ? `"${number}"` : number)) : json);
}
