/** One line of `doctor`'s report. Any `failed` finding makes the command exit with 1. */
export interface Finding {
  check: string;
  status: "ok" | "warning" | "failed" | "skipped";
  detail: string;
}
