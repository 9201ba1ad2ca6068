import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { iso } from "../../protocol/time";
import { clock, count, day, sentence } from "../format";
import { href } from "../state/route";
import { type Bar, ceilingOf, heightOf, SERIES, type Series } from "./bars";

const LABELS: number = 4;

/** Stacked bars. Each is a link to its deliveries, and pointing at it puts its numbers in the legend. */
export function Plot({ bars, byDay }: { bars: Bar[]; byDay: boolean }): VNode {
  const [pointed, setPointed] = useState<number | null>(null);
  const one = bars.find(({ from }) => from === pointed);
  const top = ceilingOf(bars);
  const total = (series: Series): number => (one ? [one] : bars).reduce((sum, bar) => sum + bar[series], 0);
  return (
    <>
      <dl class="legend">
        {SERIES.map((series) => (
          <div key={series} class={series}>
            <dt>{sentence(series)}</dt>
            <dd>
              {series === "rejected" && total(series) > 0 ? (
                <a href={href({ page: "webhooks" })} title="See which webhook, and why">
                  {count(total(series))}
                </a>
              ) : (
                count(total(series))
              )}
            </dd>
          </div>
        ))}
      </dl>
      <div class="plot">
        <p class="pointed">{one ? rangeLabel(one) : ""}</p>
        <div class="scale" aria-hidden="true">
          <span>{count(top)}</span>
          <span>{count(top / 2)}</span>
          <span>0</span>
        </div>
        <div class="bars">
          {bars.map((bar) =>
            heightOf(bar) === 0 ? (
              <span key={bar.from} />
            ) : (
              <a
                key={bar.from}
                href={href({ page: "deliveries", query: { since: iso(bar.from), until: iso(bar.to - 1) } })}
                aria-label={`${rangeLabel(bar)}: ${SERIES.map((series) => `${bar[series]} ${series}`).join(", ")}`}
                onPointerEnter={() => setPointed(bar.from)}
                onPointerLeave={() => setPointed(null)}
                onFocus={() => setPointed(bar.from)}
                onBlur={() => setPointed(null)}
              >
                {SERIES.filter((series) => bar[series] > 0).map((series) => (
                  <span key={series} class={series} style={{ height: `${(100 * bar[series]) / top}%` }} />
                ))}
              </a>
            ),
          )}
        </div>
        <div class="times" aria-hidden="true">
          {bars
            .filter((_, index) => index % (bars.length / LABELS) === 0)
            .map(({ from }) => (
              <span key={from}>{byDay ? day(from) : minute(from)}</span>
            ))}
          <span>now</span>
        </div>
      </div>
    </>
  );
}

function minute(time: number): string {
  return clock(time).slice(0, 5);
}

function rangeLabel({ from, to }: Bar): string {
  return `${day(from)}, ${minute(from)} to ${minute(to)}`;
}
