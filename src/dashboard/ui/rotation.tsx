// Replacing a secret, and the old ones that still hold, for webhooks and endpoints alike.

import type { VNode } from "preact";
import type { RouteName } from "../../protocol/routes";
import { Allowed } from "./allowed";
import { Button } from "./button";
import { openDialog } from "./dialog";
import { TextField } from "./fields";
import { Form } from "./form";
import { confirmDestruction, showOnce } from "./prompts";
import { Time } from "./time";
import { toast } from "./toasts";
import { required, type Typed } from "./typed";

interface Rotation {
  title: string;
  action: string;
  /** What is replaced. A webhook with no secret has a key in its URL instead. */
  of: "secret" | "URL";
  /** `sender`: a random secret would be of no use. `nobody`: the user neither gives one nor gets to see it. */
  chosenBy: "owner" | "sender" | "nobody";
  about: string;
  overlapHint: string;
  rotate: (input: { secret?: string; overlapSeconds?: number }) => Promise<{ secret: string }>;
}

export function askToRotate({ title, action, of, chosenBy, about, overlapHint, rotate }: Rotation): void {
  const submit = async (typed: Typed): Promise<void> => {
    const given = chosenBy === "sender" ? required("secret", typed.text("secret")) : typed.text("secret");
    const overlapSeconds = required("overlapSeconds", typed.seconds("overlapSeconds"));
    const { secret } = await rotate({ secret: given, overlapSeconds });
    if (chosenBy === "owner" && !given) showOnce("The new secret", { Secret: secret });
    else toast(chosenBy === "nobody" ? about : "The new secret is in force.");
  };
  openDialog(
    title,
    <Form action={action} submit={submit}>
      {chosenBy === "nobody" ? (
        <p>{about}</p>
      ) : (
        <TextField name="secret" label="New secret" placeholder={chosenBy === "owner" ? "Random" : ""} hint={about} />
      )}
      <TextField
        name="overlapSeconds"
        label={`Keep the old ${of} for`}
        initial="24h"
        hint={`${overlapHint} Older ones keep their own times, but 0 ends them all at once.`}
      />
    </Form>,
  );
}

interface OverlapsProps {
  ends: { until: string }[];
  /** What an old one does until it ends, such as "Verifies". */
  verb: string;
  consequence: string;
  /** The call that `end` makes. */
  call: RouteName;
  end: () => Promise<unknown>;
}

export function Overlaps({ ends, verb, consequence, call, end }: OverlapsProps): VNode {
  const ask = (): void =>
    confirmDestruction({ title: "End the overlap now?", consequence, action: "End it", run: end });
  return (
    <div class="overlaps">
      <ul>
        {ends.map(({ until }, index) => (
          <li key={index}>
            {verb} until <Time at={until} />
          </li>
        ))}
      </ul>
      <Allowed to={call}>
        <Button label="End now" look="danger" onClick={ask} />
      </Allowed>
    </div>
  );
}
