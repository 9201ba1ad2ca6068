import type { VNode } from "preact";
import type { EndpointDefaults } from "../../protocol/schemas/consumers";
import { FormatFields, formatFacts, formatOf, isUntouched, SigningFields, signingOf } from "../consumers/format-fields";
import { PolicyFields } from "../consumers/policy-fields";
import { editedPolicy, policyOf } from "../consumers/settings";
import { TransformFields, transformOf, transformText } from "../consumers/shaping-fields";
import { sentence } from "../format";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { changesOf } from "../ui/changes";
import { openDialog } from "../ui/dialog";
import { CheckField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Facts } from "../ui/layout";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";

export function EndpointDefaultsCard({ defaults }: { defaults: EndpointDefaults }): VNode {
  const { verify, policy, transform } = defaults;
  const edit = (): void => openDialog("Endpoint defaults", <DefaultsForm defaults={defaults} />, "wide");
  return (
    <Card
      title="Endpoint defaults"
      about="To send under your own name: what each new endpoint of published events starts with."
      actions={<Button label="Edit defaults" onClick={edit} />}
    >
      {Object.keys(defaults).length > 0 && (
        <Facts
          of={{
            ...formatFacts(defaults),
            Challenge: verify === false && "None",
            "Retry policy": policy && (typeof policy === "string" ? sentence(policy) : "Custom"),
            Transform: transform && <code>{transformText(transform)}</code>,
          }}
        />
      )}
    </Card>
  );
}

function DefaultsForm({ defaults }: { defaults: EndpointDefaults }): VNode {
  const { client } = useSession();
  const submit = async (typed: Typed, untouched: Typed): Promise<void> => {
    const before = defaultsOf(untouched);
    const edits = changesOf(before, defaultsOf(typed));
    if (edits.policy)
      edits.policy = editedPolicy((await client.getRelay()).endpointDefaults.policy, before.policy, edits.policy);
    const entries = Object.entries(edits).map((entry) => (isUntouched(entry) ? [entry[0], null] : entry));
    await client.updateRelay({ endpointDefaults: Object.fromEntries(entries) }).catch((error: Error) => {
      // The fields are named as an endpoint's are.
      throw new Error(error.message.replace(/^endpointDefaults\./, ""));
    });
    toast(entries.length > 0 ? "Saved." : "Nothing changed.");
  };
  return (
    <Form action="Save" submit={submit}>
      <p>Endpoints that exist keep the settings that they have.</p>
      <SigningFields signing={defaults.signing} others={[["", "Standard Webhooks in the portal, else nobody"]]} />
      <FormatFields format={defaults} />
      <CheckField name="verify" label="Verify the URL first" initial={defaults.verify ?? true} />
      <PolicyFields kind="http" initial={defaults.policy ?? "standard"} />
      <TransformFields transform={defaults.transform} />
    </Form>
  );
}

function defaultsOf(typed: Typed): Required<EndpointDefaults> {
  return {
    ...formatOf(typed),
    signing: signingOf(typed),
    verify: typed.checked("verify"),
    policy: policyOf(typed, "http"),
    transform: transformOf(typed),
  };
}
