import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { safeLine } from "../../client/safe-text";
import type { Rejection } from "../../protocol/schemas/webhooks";
import { count } from "../format";
import { route } from "../state/route";
import { useStore } from "../state/store";
import { Button } from "../ui/button";
import { Time } from "../ui/time";

const SHOWN_AT_FIRST = 3;

/** The type and identifier that each request claimed. The one that the address names is marked, and scrolled to. */
export function Claims({ rejections }: { rejections: Rejection[] }): VNode {
  const marked = useStore(route).query.rejection;
  const [showsAll, setShowsAll] = useState(false);
  const list = useRef<HTMLUListElement>(null);
  useEffect(() => void list.current?.querySelector("[aria-current]")?.scrollIntoView({ block: "center" }), [marked]);
  const shown = rejections.filter(({ id }, index) => showsAll || index < SHOWN_AT_FIRST || id === marked);
  const claim = (name: string, value: string | null): VNode | string =>
    value ? (
      <>
        {name} <code>{safeLine(value)}</code>
      </>
    ) : (
      `no ${name}`
    );
  return (
    <div class="claims">
      <ul ref={list}>
        {shown.map(({ id, at, eventType, externalId }) => (
          <li key={id} aria-current={id === marked || undefined}>
            <Time at={at} />: <code>{id}</code> claimed {claim("type", eventType)} and {claim("identifier", externalId)}
          </li>
        ))}
      </ul>
      {shown.length < rejections.length && (
        <Button label={`Show all ${count(rejections.length)}`} look="quiet" onClick={() => setShowsAll(true)} />
      )}
    </div>
  );
}
