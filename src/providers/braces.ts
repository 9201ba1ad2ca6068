// Parses a template. This file must not import from Node, because the library's types reach it through `customScheme`.
import { remembered } from "../payload/memoize";

/** Splits a template into literal text (at even positions) and the names in braces (at odd ones). */
export const partsOf = remembered((template: string): string[] => template.split(/\{([A-Za-z]\w*(?::[^{}]+)?)\}/));

export const namesIn = (template: string): string[] => partsOf(template).filter((_, index) => index % 2 === 1);
