import type { VNode } from "preact";
import { exactClient, parseExactly, stringifyExactly } from "../../client/exact-numbers";
import { invalid } from "../../protocol/errors";
import type { EventType } from "../../protocol/schemas/relay";
import { useCatalogue } from "../catalogue/catalogue";
import { Example } from "../catalogue/example";
import { messageOf } from "../format";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Loaded } from "../ui/layout";
import { confirmDestruction } from "../ui/prompts";
import { required, type Typed } from "../ui/typed";

export function EventTypes(): VNode {
  const { client } = useSession();
  const query = useCatalogue();
  const add = (): void => openDialog("New event type", <EventTypeForm all={query.data ?? []} />);
  const edit = (type: EventType): void => openDialog(`Edit ${type.name}`, <EventTypeForm type={type} all={[]} />);
  const remove = ({ name }: EventType): void =>
    confirmDestruction({
      title: `Delete ${name}?`,
      consequence: "Customers can no longer choose or test it. You can still publish it, and endpoints still get it.",
      action: "Delete event type",
      run: () => client.deleteEventType({ name }),
    });
  return (
    <Card
      title="Event types"
      about="If you send webhooks to customers, they choose from this catalogue in the portal."
      actions={<Button label="New event type" icon="plus" onClick={add} />}
    >
      <Loaded query={query}>
        {(types) => (
          <ul class="items">
            {types.map((type) => (
              <li key={type.name} class="token event-type">
                <div>
                  <strong>{type.name}</strong>
                  <p>{type.description}</p>
                  <Example type={type} />
                </div>
                <div class="actions">
                  <Button label="Edit" onClick={() => edit(type)} />
                  <Button label="Delete" look="danger" onClick={() => remove(type)} />
                </div>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function EventTypeForm({ type, all }: { type?: EventType; all: EventType[] }): VNode {
  const client = exactClient(useSession().options);
  const submit = async (typed: Typed): Promise<void> => {
    const name = type?.name ?? required("name", typed.text("name"));
    // The relay would replace it without a word.
    if (all.some((one) => one.name === name)) throw invalid("name", "is in the catalogue already. Edit it there");
    await client.createEventType({
      name,
      description: typed.text("description"),
      example: jsonIn(typed, "example"),
      schema: jsonIn(typed, "schema"),
    });
  };
  const textOf = (value: unknown = null): string => (value === null ? "" : stringifyExactly(value, 2));
  return (
    <Form action="Save" submit={submit}>
      {!type && <TextField name="name" label="Name" placeholder="invoice.paid" />}
      <TextField name="description" label="Description" initial={type?.description} />
      <TextField
        name="example"
        label="Example"
        rows={8}
        initial={textOf(type?.example)}
        hint="The data of such an event, as JSON."
      />
      <TextField
        name="schema"
        label="Schema"
        rows={type?.schema ? 8 : 2}
        initial={textOf(type?.schema)}
        hint="Optional. Publishing data that does not fit this JSON Schema is refused."
      />
    </Form>
  );
}

function jsonIn(typed: Typed, field: string): unknown {
  try {
    return parseExactly(typed.text(field) ?? "null");
  } catch (error) {
    throw invalid(field, `is not JSON. ${messageOf(error)}`);
  }
}
