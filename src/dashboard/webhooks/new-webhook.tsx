import type { VNode } from "preact";
import type { Provider } from "../../protocol/schemas/agents";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { Creation, randomHex } from "../state/creation";
import { listAll } from "../state/relay";
import { go } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { showOnce } from "../ui/prompts";
import { toast } from "../ui/toasts";
import { WebhookForm, type WebhookSettings } from "./webhook-form";

type NamedSettings = WebhookSettings & { id: string };

export function NewWebhookButton(): VNode | null {
  const { client, may } = useSession();
  const create = async (creation: Creation, settings: NamedSettings, provider: Provider): Promise<void> => {
    const { id } = settings;
    const isRandom = !settings.secret && provider.secretFrom === "owner";
    const { url, secret } = await creation.run<Webhook, Webhook>({
      name: id,
      list: async () => (await listAll(client.listWebhooks)).filter((one) => one.id === id),
      make: () => client.createWebhook(settings),
      async resume() {
        const updated = await client.updateWebhook(settings);
        return isRandom ? client.rotateWebhook({ id, overlapSeconds: 0 }) : updated;
      },
    });
    go({ page: "webhooks", id });
    if (isRandom) {
      showOnce("Give these to the sender", { URL: url, Secret: secret as string }, <p>{provider.secretHelp}</p>);
    } else if (!settings.secret && provider.secretFrom === "provider") {
      toast(`Created. Give ${provider.name} the URL, then paste its secret under Edit.`);
    } else toast("Created. Give the sender its URL.");
  };
  const open = async (): Promise<void> => {
    const providers = (await client.listProviders()).data;
    const [randomId, creation] = [randomHex(16), new Creation()];
    const save = (settings: WebhookSettings, provider: Provider): Promise<void> =>
      create(creation, { ...settings, id: settings.id ?? randomId }, provider);
    openDialog("New webhook", <WebhookForm providers={providers} save={save} />, "wide");
  };
  if (!may("createWebhook")) return null;
  return <Button label="New webhook" icon="plus" look="primary" onClick={open} />;
}
