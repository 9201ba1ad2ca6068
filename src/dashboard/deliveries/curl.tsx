import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { curlTo } from "../../client/curl";
import { localUrl } from "../../client/local-url";
import { invalid } from "../../protocol/errors";
import type { Delivery } from "../../protocol/schemas/deliveries";
import { LongText } from "../body/long-text";
import { save, saved } from "../state/saved";
import { useSession } from "../state/session";
import { toClipboard } from "../ui/copy";
import { openDialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import type { Typed } from "../ui/typed";

export function showCurl(delivery: Delivery): void {
  openDialog("Copy as curl", <CurlForm delivery={delivery} />, "wide");
}

function CurlForm({ delivery }: { delivery: Delivery }): VNode {
  const { client } = useSession();
  const [made, setMade] = useState<{ command: string; copied: boolean } | null>(null);
  const submit = async (typed: Typed): Promise<void> => {
    setMade(null);
    const url = localUrl(typed.raw("url"));
    if (!url) throw invalid("url", "is not an HTTP URL. Write it as http://localhost:3000/webhooks");
    const command = await curlTo(client, delivery, url.href, { resign: true });
    save("curl", url.href);
    const copied = await toClipboard(command).then(
      () => true,
      () => false,
    );
    setMade({ command, copied });
  };
  return (
    <Form action="Copy command" submit={submit} staysOpen>
      <TextField
        name="url"
        label="Your handler’s URL"
        initial={saved("curl") ?? "http://localhost:3000/webhooks"}
        hint="The command repeats this request there. Where the sender signs with a shared secret, its signature is made afresh."
      />
      {made && (
        <>
          <p role="status">
            {made.copied ? "Copied." : "The browser did not allow copying. Select the command instead."}
          </p>
          <pre>
            <LongText text={made.command} />
          </pre>
        </>
      )}
    </Form>
  );
}
