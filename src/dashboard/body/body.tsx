import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { size } from "../format";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { CopyButton } from "../ui/copy";
import { Loaded } from "../ui/layout";
import { wording } from "../wording";
import { type Content, contentOf, download, hexDump } from "./content";
import { FormTable } from "./form-table";
import { JsonTree } from "./json-tree";
import { LongText } from "./long-text";

/** A larger body is fetched only on request, so that stepping through the list stays quick. */
const FETCHED_AT_ONCE = 2_000_000;

interface BodyProps {
  id: string;
  size: number;
  type?: string;
  /** Shows the body as this consumer was sent it, and not as it arrived. */
  sentTo?: string;
}

export function Body({ id, size: bytes, type = "", sentTo }: BodyProps): VNode {
  const { client } = useSession();
  const [wanted, setWanted] = useState(bytes <= FETCHED_AT_ONCE);
  const [raw, setRaw] = useState(false);
  const fetchBytes = (): Promise<Uint8Array> =>
    client.getBody({ id, ...(sentTo && { consumer: sentTo, asSent: true }) });
  const read = async (): Promise<Content> => contentOf(await fetchBytes(), type);
  const query = useQuery(async () => (wanted ? read() : null), [id, wanted], "once");
  const content = query.data;
  // The element is memoized, so that a large tree is not rendered again each time the delivery is polled.
  const view = useMemo(() => content && <View id={id} content={content} raw={raw} />, [content, raw]);
  const save = async (): Promise<void> => {
    const ending = content?.wasGzip ? "gz" : content?.json ? "json" : content?.text ? "txt" : "bin";
    download(content?.bytes ?? (await fetchBytes()), `${id}${sentTo ? `-${sentTo}` : ""}.${ending}`);
  };
  return (
    <section class="part" aria-label={sentTo ? `Body sent to ${wording.nameOf(sentTo)}` : "Body"}>
      <header>
        <h3>{sentTo ? "As sent" : "Body"}</h3>
        <span class="muted">
          {size(bytes)}
          {content?.wasGzip && ", gzip"}
        </span>
        {content?.text && (content.json || content.form) && (
          <Button
            label={!raw ? "Show raw" : content.json ? "Show tree" : "Show table"}
            look="quiet"
            onClick={() => setRaw(!raw)}
          />
        )}
        {content?.text && <CopyButton label="Copy the body" text={content.text} look="icon" />}
        {bytes > 0 && <Button label="Download the body" icon="download" look="icon" onClick={save} />}
      </header>
      {wanted ? (
        <Loaded query={query}>{() => view}</Loaded>
      ) : (
        <Button label="Show the body" onClick={() => setWanted(true)} />
      )}
    </section>
  );
}

function View({
  id,
  content: { bytes, text, json, form },
  raw,
}: {
  id: string;
  content: Content;
  raw: boolean;
}): VNode {
  if (bytes.length === 0) return <p class="muted">The body is empty.</p>;
  if (json && !raw) return <JsonTree text={json} />;
  if (form && !raw) return <FormTable id={id} form={form} />;
  if (text !== null) {
    return (
      <pre>
        <LongText text={text} first={32_000} />
      </pre>
    );
  }
  return (
    <>
      <p class="muted">This body is not text. These are its first bytes; download it to get them all.</p>
      <pre>{hexDump(bytes)}</pre>
    </>
  );
}
