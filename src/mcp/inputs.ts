// Arguments that several tools take. Their limits are left to the API, which names them when one is passed.
import * as z from "zod";

export const text = z.string().trim();
export const id = text.toLowerCase();
export const fields = z
  .array(text)
  .max(50)
  .optional()
  .describe('Body paths to get in place of a summary, such as "issue.labels.name"');
