import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { dayAndClock, roughly } from "../format";

/** A time in the user's time zone, with UTC as its tooltip. */
export function Time({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={at}>
      {dayAndClock(at)}
    </time>
  );
}

/** The time since a moment, or with `ahead` until it. The text updates as time passes. */
export function Span({ at, ahead }: { at: string; ahead?: boolean }): VNode {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return (
    <time dateTime={at} title={at}>
      {roughly((now - Date.parse(at)) * (ahead ? -1 : 1))}
    </time>
  );
}
