import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { iso } from "../../protocol/time";
import { clock, count, day, sentence } from "../format";
import { href } from "../state/route";
import { type Bar, ceilingOf, heightOf, SERIES, type Series, sumOf } from "./bars";

const LABELS = 4;
const MEANINGS: Record<Series, string> = {
  accepted: "See these deliveries",
  duplicate: "Repeats that were dropped. Each is counted on the delivery that it repeats",
  rejected: "See which webhook, and why",
  failed: "See the deliveries of this time that have failed",
};

/** From the bottom up. */
const STACKED: Series[] = ["accepted", "failed", "duplicate", "rejected"];

/** Stacked bars. Each figure is a link to what it counts, and pointing at a bar puts its figures in the legend. */
export function Plot({ bars, byDay }: { bars: Bar[]; byDay: boolean }): VNode {
  const [pointed, setPointed] = useState<number | null>(null);
  const one = bars.find(({ from }) => from === pointed);
  const top = ceilingOf(bars);
  const shown = one ?? sumOf(bars);
  return (
    <>
      <dl class="legend">
        {SERIES.map((series) => (
          <div key={series} class={series}>
            <dt>{sentence(series)}</dt>
            <dd>
              {linkTo(shown, series) ? (
                <a href={linkTo(shown, series)} title={MEANINGS[series]}>
                  {count(shown[series])}
                </a>
              ) : (
                <span title={series === "duplicate" ? MEANINGS[series] : undefined}>{count(shown[series])}</span>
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
          {bars.map((bar) => (
            <div
              key={bar.from}
              onPointerEnter={() => heightOf(bar) > 0 && setPointed(bar.from)}
              onPointerLeave={() => setPointed(null)}
              onFocusIn={() => setPointed(bar.from)}
              onFocusOut={() => setPointed(null)}
            >
              {STACKED.filter((series) => bar[series] > 0).map((series) => (
                <Segment key={series} bar={bar} series={series} top={top} />
              ))}
            </div>
          ))}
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

function Segment({ bar, series, top }: { bar: Bar; series: Series; top: number }): VNode {
  const link = linkTo(bar, series);
  const fill = heightOf(bar, series) > 0 && <span class={series} />;
  const style = { height: `${(100 * heightOf(bar, series)) / top}%` };
  const label = `${rangeLabel(bar)}: ${bar[series]} ${series}`;
  return link ? (
    <a href={link} style={style} aria-label={label}>
      {fill}
    </a>
  ) : (
    <div style={style} role="img" aria-label={label}>
      {fill}
    </div>
  );
}

/** A duplicate is dropped and leaves no row, so its figure opens nothing. */
function linkTo(bar: Bar, series: Series): string | undefined {
  if (bar[series] === 0 || series === "duplicate") return undefined;
  const times = { since: iso(bar.from), until: iso(bar.to - 1) };
  if (series === "failed") return href({ page: "deliveries", query: { status: "failed", ...times } });
  return href({
    page: series === "rejected" ? "webhooks" : "deliveries",
    query: { ...times, counted: String(bar[series]) },
  });
}

function minute(time: number): string {
  return clock(time).slice(0, 5);
}

function rangeLabel({ from, to }: Bar): string {
  return `${day(from)}, ${minute(from)} to ${minute(to)}`;
}
