import * as z from "zod";

export const storedToken = z.object({
  id: z.string(),
  hash: z.string(),
  scope: z.enum(["manage", "consume"]),
  name: z.string().nullable(),
  createdAt: z.int().min(0),
});
