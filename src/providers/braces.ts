// The syntax of a template. It needs nothing of Node, as the library's types reach it through the schema of `custom`.
import { remembered } from "../payload/memoize";

/** Literal text at even positions, names at odd ones. */
export const partsOf = remembered((template: string): string[] => template.split(/\{([A-Za-z]\w*(?::[^{}]+)?)\}/));

export const namesIn = (template: string): string[] => partsOf(template).filter((_, index) => index % 2 === 1);
