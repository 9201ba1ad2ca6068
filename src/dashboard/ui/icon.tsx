import type { VNode } from "preact";

const PATHS = {
  overview: "M2.5 13.5h11M4.5 11V7.5M8 11V3m3.5 8V5.5",
  deliveries: "M2 9l1.8-5.5h8.4L14 9v4H2zm0 0h3.5l.8 1.5h3.4l.8-1.5H14",
  webhooks: "M10.5 4.5V10.5a3.5 3.5 0 0 1-7 0V8l2 1.7M10.5 1.5a1.5 1.5 0 1 0 0 3a1.5 1.5 0 1 0 0-3",
  consumers: "M2 8h4m0 0c2 0 1.5-4 4-4h4M6 8c2 0 1.5 4 4 4h4M12 2l2 2-2 2m0 4l2 2-2 2",
  settings: "M2 4.5h6m3 0h3M8 2.8v3.4h3V2.8zM2 11.5h3m3 0h6M5 9.8v3.4h3V9.8z",
  changes: "M2.5 8a5.5 5.5 0 1 0 1.7-4L2.5 5.7m0-3v3h3M8 5v3.2l2 1.3",
  relay: "M2.5 2.5h11v4.5h-11zM2.5 9h11v4.5h-11zM5 4.75v.01M5 11.25v.01",
  clock: "M8 2a6 6 0 1 0 0 12A6 6 0 1 0 8 2m0 3v3.2l2 1.3",
  plus: "M8 3v10M3 8h10",
  close: "M4 4l8 8m0-8l-8 8",
  copy: "M5.5 5.5h8v8h-8zM3.5 10.5h-1v-8h8v1",
  check: "M3 8.5l3.2 3L13 4.5",
  replay: "M3 8a5 5 0 1 0 1.5-3.6L2.5 6.3m0-3.3v3.3h3.3",
  download: "M8 2.5v8M4.5 7L8 10.5L11.5 7M3 13.5h10",
  send: "M14 2L2 6.8l4.8 2.4L9.2 14zM6.8 9.2L14 2",
  terminal: "M3 4.5L6.5 8L3 11.5m5.5.5H13",
  theme: "M13.5 9.6A5.8 5.8 0 0 1 6.4 2.5a5.8 5.8 0 1 0 7.1 7.1z",
  leave: "M6.5 2.5h-4v11h4M6.5 8H14m-3-3l3 3-3 3",
  pause: "M5.5 3.5v9m5-9v9",
  play: "M5 3l8 5-8 5z",
  up: "M8 13V3M4 7l4-4 4 4",
  filter: "M2.5 4h11m-9 4h7m-5 4h3",
  alert: "M8 2l6.5 11.5h-13zm0 4.5v3m0 2v.01",
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
