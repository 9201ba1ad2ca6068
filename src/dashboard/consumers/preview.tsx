// Tries a form's filter, transform and batch on the latest deliveries, while its user types.
import { type ComponentChildren, toChildArray, type VNode } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { safeLine, safeText } from "../../client/safe-text";
import type { Preview } from "../../protocol/schemas/preview";
import { counted } from "../format";
import { useSession } from "../state/session";
import { type Problem, ProblemContext, problemOf } from "../ui/form";
import { Notice } from "../ui/notice";
import { Typed } from "../ui/typed";
import { previewedOf } from "./settings";

const PAUSE_MS = 300;
const GROUPS_SHOWN = 8;
const ERRORS_SHOWN = 3;

/**
 * Wraps the groups of fields that it tries, so that a mistake appears beside its field, and the preview under the group
 * that was last typed in. A form that sets none of them shows nothing.
 */
export function WithPreview({ children }: { children: ComponentChildren }): VNode {
  const { client } = useSession();
  const element = useRef<HTMLDivElement>(null);
  const [tried, setTried] = useState<{ preview?: Preview; problem?: Problem }>({});
  const submitted = useContext(ProblemContext);
  const [outdated, setOutdated] = useState<Problem | null>(null);
  const [edited, setEdited] = useState(0);

  useEffect(() => {
    const fields = element.current as HTMLDivElement;
    let timer: ReturnType<typeof setTimeout>;
    let latest = 0;
    const run = async (turn: number): Promise<void> => {
      const data = new FormData(fields.closest("form") as HTMLFormElement);
      try {
        const settings = previewedOf(new Typed(data));
        const preview = Object.values(settings).some(Boolean) ? await client.preview(settings) : undefined;
        if (turn === latest) setTried({ preview });
      } catch (error) {
        if (turn === latest) setTried({ problem: problemOf(error, [...data.keys()]) });
      }
    };
    const runSoon = (): void => {
      clearTimeout(timer);
      timer = setTimeout(run, PAUSE_MS, ++latest);
    };
    void run(latest);
    fields.addEventListener("input", runSoon);
    return () => clearTimeout(timer);
  }, [client]);

  // The verdict comes into view while its user types, as far as the field can stay in view too.
  useEffect(() => {
    const field = element.current?.querySelector(":focus");
    const verdict = element.current?.querySelector(".preview .notice") ?? element.current?.querySelector(".preview p");
    if (field && verdict) for (const shown of [verdict, field]) shown.scrollIntoView({ block: "nearest" });
  }, [tried]);

  const { preview, problem = null } = tried;
  const outcome = preview ? (
    <Result preview={preview} />
  ) : (
    problem && !problem.field && <Notice tone="warn">There is no preview. {problem.message}</Notice>
  );
  return (
    <div ref={element} onInput={() => setOutdated(submitted)}>
      <ProblemContext.Provider value={submitted !== outdated && submitted?.field ? submitted : problem}>
        {toChildArray(children).map((group, index) => (
          <div key={index} onInput={() => setEdited(index)}>
            {group}
            {index === edited && outcome}
          </div>
        ))}
      </ProblemContext.Provider>
    </div>
  );
}

function Result({ preview }: { preview: Preview }): VNode {
  const { examined, matched, errors, groups, samples, warning } = preview;
  const [sample] = samples;
  const inGroups = groups.length > 0 ? `, in ${counted(groups.length, "group")}` : "";
  return (
    <section class="preview" aria-label="Preview">
      <p role="status">
        {examined === 0
          ? "There is no delivery yet to try this on."
          : `${matched} of the latest ${counted(examined, "delivery", "deliveries")} match${inGroups}.`}
      </p>
      {warning && <Notice tone="warn">{warning}</Notice>}
      {errors.length > 0 && (
        <Notice tone="bad">
          {counted(errors.length, "event")} would fail.
          {errors.slice(0, ERRORS_SHOWN).map(({ id, error }) => (
            <p key={id}>
              <code>{id}</code> {safeLine(error)}
            </p>
          ))}
        </Notice>
      )}
      {groups.length > 0 && (
        <ul>
          {groups.slice(0, GROUPS_SHOWN).map(({ key, ids }) => (
            <li key={ids[0]}>
              <code>{safeLine(key ?? "No key")}</code>: {counted(ids.length, "event")}
            </li>
          ))}
          {groups.length > GROUPS_SHOWN && <li>and {groups.length - GROUPS_SHOWN} more</li>}
        </ul>
      )}
      {sample && (
        <div class="side-by-side">
          <Sample title="The newest match" size={sample.size} text={sample.original} />
          {sample.result !== sample.original && (
            <Sample title="Its result" size={sample.resultSize} text={sample.result} />
          )}
        </div>
      )}
    </section>
  );
}

function Sample({ title, size, text }: { title: string; size: number; text: string }): VNode {
  return (
    <label>
      <span class="muted">
        {title}, {counted(size, "byte")}
      </span>
      <textarea readOnly rows={7} value={safeText(text)} />
    </label>
  );
}
