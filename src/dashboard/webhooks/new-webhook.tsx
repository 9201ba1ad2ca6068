import type { VNode } from "preact";
import type { Provider } from "../../protocol/schemas/agents";
import { go } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { showOnce } from "../ui/prompts";
import { toast } from "../ui/toasts";
import { WebhookForm, type WebhookSettings } from "./webhook-form";

export function NewWebhookButton(): VNode | null {
  const { client, may } = useSession();
  const create = async (settings: WebhookSettings, provider: Provider): Promise<void> => {
    const { id, url, secret } = await client.createWebhook(settings);
    go({ page: "webhooks", id });
    if (!settings.secret && provider.secretFrom === "owner") {
      showOnce("Give these to the sender", { URL: url, Secret: secret }, <p>{provider.secretHelp}</p>);
    } else if (!settings.secret && provider.secretFrom === "provider") {
      toast(`Created. Give ${provider.name} the URL, then paste its secret under Edit.`);
    } else toast("Created. Give the sender its URL.");
  };
  const open = async (): Promise<void> => {
    const providers = (await client.listProviders()).data;
    openDialog("New webhook", <WebhookForm providers={providers} save={create} />, "wide");
  };
  if (!may("createWebhook")) return null;
  return <Button label="New webhook" icon="plus" look="primary" onClick={open} />;
}
