import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { safeLine } from "../../client/safe-text";
import { isContainer, type Member, membersOf, unquoted } from "./json-outline";
import { LongText } from "./long-text";

const MEMBERS_AT_A_TIME = 100;
/** The root starts unfolded. So do containers up to this size and depth, in a body of at most `bodyCharacters`. */
const UNFOLDED = { characters: 4000, depth: 5, bodyCharacters: 30_000 } as const;

export function JsonTree({ text }: { text: string }): VNode {
  return (
    <div class="json">
      <Container text={text} levels={text.length <= UNFOLDED.bodyCharacters ? UNFOLDED.depth : 0} isRoot />
    </div>
  );
}

interface ContainerProps {
  text: string;
  label?: string;
  /** How many more levels may start unfolded. */
  levels: number;
  isRoot?: boolean;
}

function Container({ text, label, levels, isRoot }: ContainerProps): VNode {
  const [open, setOpen] = useState(isRoot || (levels >= 0 && text.length <= UNFOLDED.characters));
  const [most, setMost] = useState(MEMBERS_AT_A_TIME);
  const found = useMemo(() => (open ? membersOf(text, most) : null), [text, most, open]);
  const [opening, closing] = text[0] === "{" ? "{}" : "[]";
  return (
    <div>
      <button type="button" class="fold" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Key label={label} />
        {open ? opening : <span class="preview">{previewOf(text)}</span>}
      </button>
      {open && (
        <>
          <div class="members">
            {found?.members.map((member, index) => (
              <Value key={index} member={member} index={index} levels={levels - 1} />
            ))}
            {found?.more && (
              <button type="button" class="link" onClick={() => setMost(most + MEMBERS_AT_A_TIME)}>
                Show more
              </button>
            )}
          </div>
          {closing}
        </>
      )}
    </div>
  );
}

function Value({ member: { key, text }, index, levels }: { member: Member; index: number; levels: number }): VNode {
  const label = key === undefined ? String(index) : unquoted(key);
  if (isContainer(text) && text.length > 2) return <Container text={text} label={label} levels={levels} />;
  const isString = text[0] === '"';
  return (
    <div>
      <Key label={label} />
      <span class={isString ? "string" : isContainer(text) ? "" : "literal"}>
        <LongText text={isString ? `"${unquoted(text)}"` : text} first={500} />
      </span>
    </div>
  );
}

function Key({ label }: { label?: string }): VNode | null {
  if (label === undefined) return null;
  return (
    <span class="key">
      <bdi>{safeLine(clipped(label, 200))}</bdi>:{" "}
    </span>
  );
}

function previewOf(text: string): string {
  return safeLine(clipped(text.slice(0, 400).replace(/\s+/g, " "), 44));
}

function clipped(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}
