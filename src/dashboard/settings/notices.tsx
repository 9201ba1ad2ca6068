// Where notices go, for an agent and for the whole relay alike.
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { RelayNotify } from "../../protocol/schemas/relay";
import { refreshNow } from "../state/pulse";
import { Button } from "../ui/button";
import { TextField } from "../ui/fields";
import { Form, OTHER_ACTION } from "../ui/form";
import { Card } from "../ui/layout";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";

interface NoticesProps {
  title: string;
  about: string;
  notify: RelayNotify;
  readOnly?: boolean;
  save: (typed: Typed, before: Typed) => Promise<unknown>;
  sendTest: () => Promise<{ sent: string[] }>;
  /** Further fields. */
  children?: ComponentChildren;
}

export function addressesOf(typed: Typed): RelayNotify {
  return { url: typed.text("notify.url") ?? null, email: typed.text("notify.email") ?? null };
}

/** The relay tests the addresses that it has stored, so while the fields say otherwise, a test saves them first. */
export function NoticesCard({ title, about, notify, readOnly, save, sendTest, children }: NoticesProps): VNode {
  const { url, email } = notify;
  const [isEdited, setEdited] = useState(false);
  const test = async (): Promise<void> => {
    const { sent } = await sendTest();
    refreshNow();
    const ways = sent.map((channel) => (channel === "url" ? "to the URL" : "by email"));
    if (ways.length > 0) toast(`A test notice was sent ${ways.join(" and ")}.`);
  };
  const submit = async (typed: Typed, before: Typed): Promise<void> => {
    await save(typed, before);
    setEdited(false);
    toast("The notices are saved.");
    if (typed.checked(OTHER_ACTION)) await test();
  };
  const canTest = !readOnly && !isEdited && (url || email);
  return (
    <Card
      title={title}
      about={about}
      actions={canTest && <Button label="Send test notice" icon="send" onClick={test} />}
    >
      <Form
        action="Save notices"
        otherAction={isEdited ? "Save and test" : undefined}
        submit={submit}
        readOnly={readOnly}
      >
        <div class="side-by-side" onInput={() => setEdited(true)}>
          <TextField name="notify.url" label="URL" initial={url} hint="Gets JSON as Slack expects it" />
          <TextField
            name="notify.email"
            label="Email"
            initial={email}
            hint="Needs the relay’s EMAIL binding. On the free plan, the address must be verified in the Cloudflare account"
          />
          {children}
        </div>
      </Form>
    </Card>
  );
}
