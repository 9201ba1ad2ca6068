// The fields that shape what a consumer is handed: its transform and its batch.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { resolveBatch } from "../../protocol/batch";
import type { Batch, Transform } from "../../protocol/schemas/consumers";
import { formatDuration } from "../../protocol/time";
import { CheckField, type Choices, More, SelectField, TextField } from "../ui/fields";
import { KEY_HINT, keyIn, keyText } from "../ui/keys";
import { required, type Typed } from "../ui/typed";

const TRANSFORMS: Choices = [
  ["", "The sender’s exact bytes"],
  ["select", "Only some fields"],
  ["summary", "A summary of at most 2 KB"],
  ["expr", "The result of an expression"],
];

const BATCHES: Choices = [
  ["", "One by one"],
  ["on", "In groups"],
  ["cron", "In a digest, at set times"],
];

export function TransformFields({ transform }: { transform?: Transform | null }): VNode {
  const parts: { select?: string[]; expr?: string } = transform && transform !== "summary" ? transform : {};
  const initial = transform === "summary" ? transform : (Object.keys(parts)[0] ?? "");
  const [kind, setKind] = useState(initial);
  return (
    <More title="Transform" open={Boolean(transform)}>
      <SelectField name="transformBy" label="Body" choices={TRANSFORMS} initial={initial} onChange={setKind} />
      {kind === "select" && (
        <TextField
          name="transform.select"
          label="Fields"
          rows={2}
          initial={parts.select?.join(", ")}
          placeholder="action, pull_request.title"
        />
      )}
      {kind === "expr" && (
        <TextField
          name="transform.expr"
          label="Result"
          rows={3}
          initial={parts.expr}
          placeholder={'{"text": "New issue: " + body.issue.title}'}
          hint="CEL. Text is sent as it is, and anything else as JSON."
        />
      )}
    </More>
  );
}

export function BatchFields({ batch }: { batch?: Batch | null }): VNode {
  const initial = batch?.cron ? "cron" : batch ? "on" : "";
  const [kind, setKind] = useState(initial);
  const { key, quietMs, maxWaitMs, maxEvents, keep, cron, timeZone } = batch ?? {};
  return (
    <More title="Batches" open={Boolean(batch)}>
      <SelectField name="batching" label="Hand events over" choices={BATCHES} initial={initial} onChange={setKind} />
      {kind !== "" && (
        <>
          <TextField
            name="batch.key"
            label="A group for each"
            initial={keyText(key)}
            placeholder="One group for all"
            hint={KEY_HINT}
          />
          {kind === "cron" ? (
            <div class="side-by-side" key="cron">
              <TextField name="batch.cron" label="Cron pattern" initial={cron} placeholder="0 9 * * mon-fri" />
              <TextField
                name="batch.timeZone"
                label="Time zone"
                initial={cron ? timeZone : Intl.DateTimeFormat().resolvedOptions().timeZone}
                placeholder="UTC"
              />
              <TextField
                name="batch.maxEvents"
                label="At most this many in one"
                initial={maxEvents}
                placeholder="1000"
              />
            </div>
          ) : (
            <div class="side-by-side">
              <TextField
                name="batch.quietMs"
                label="Ready after a quiet"
                initial={quietMs && formatDuration(quietMs)}
                placeholder="At once, or the longest wait"
              />
              <TextField
                name="batch.maxWaitMs"
                label="Or after at most"
                initial={maxWaitMs && formatDuration(maxWaitMs)}
                placeholder="1m, or the quiet time"
              />
              <TextField name="batch.maxEvents" label="Or with this many" initial={maxEvents} placeholder="100" />
            </div>
          )}
          <CheckField name="batch.keep" label="List only the newest event of a group" initial={keep === "last"} />
        </>
      )}
    </More>
  );
}

export function transformOf(typed: Typed): Transform | null {
  const kind = typed.text("transformBy");
  if (kind === "select") return { select: typed.list("transform.select") };
  if (kind === "expr") return { expr: required("transform.expr", typed.text("transform.expr")) };
  return kind === "summary" ? kind : null;
}

export function batchOf(typed: Typed): Batch | null {
  if (!typed.text("batching")) return null;
  return {
    key: keyIn(typed, "batch.key"),
    maxEvents: typed.number("batch.maxEvents"),
    quietMs: typed.ms("batch.quietMs"),
    maxWaitMs: typed.ms("batch.maxWaitMs"),
    keep: typed.checked("batch.keep") ? ("last" as const) : undefined,
    cron: typed.text("batching") === "cron" ? required("batch.cron", typed.text("batch.cron")) : undefined,
    timeZone: typed.text("batch.timeZone"),
  } satisfies Record<keyof Batch, unknown>;
}

export function transformText(transform: Transform): string {
  return transform === "summary" ? "A summary" : "select" in transform ? transform.select.join(", ") : transform.expr;
}

export function batchText(batch: Batch): string {
  const { maxEvents, quietMs, maxWaitMs, keep } = resolveBatch(batch);
  const afterQuiet = `after a quiet ${formatDuration(quietMs)}, or ${formatDuration(maxWaitMs)} at most`;
  const ready = batch.cron ? `at ${batch.cron} (${batch.timeZone ?? "UTC"})` : quietMs > 0 ? afterQuiet : "at once";
  const each = batch.key ? ` for each ${keyText(batch.key)}` : "";
  return `Up to ${maxEvents} events${each}, ready ${ready}${keep === "last" ? "; only the newest is listed" : ""}`;
}
