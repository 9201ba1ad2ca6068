import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import { action, examples } from "../options/flags";
import { readJsonText } from "../options/input";
import { printDone, printList } from "../output/print";
import { clientFor, openSession, sending } from "../session/session";

export function define(types: Command): void {
  examples(
    types,
    `hookhold event-types create invoice.paid --description "An invoice was paid" --example '{"total":4200}'`,
  );

  action(types.command("list").description("List the catalogue"), async (flags) => {
    const all = paginate((await clientFor(flags)).listEventTypes);
    await printList(flags, all, ["name", "description", "example"], "No event types yet.");
  });

  const create = types
    .command("create <name>")
    .description("Add an event type, or replace it (admin)")
    .option("--description <text>", "when such an event is sent")
    .option("--example <json|@file>", "the data of such an event, which test events carry")
    .option("--schema <json|@file>", "a JSON Schema, which published data must fit");
  action<{ description?: string; example?: string; schema?: string }>(create, async (flags, name) => {
    const example = await readJsonText("--example", flags.example ?? "null");
    const schema = await readJsonText("--schema", flags.schema ?? "null");
    const { client } = sending(await openSession(flags), { example, schema });
    const type = await client.createEventType({ name, description: flags.description });
    await printDone(flags, type, `Saved the event type ${type.name}.`);
  });

  action(types.command("delete <name>").description("Take an event type out (admin)"), async (flags, name) => {
    const result = await (await clientFor(flags)).deleteEventType({ name });
    await printDone(flags, result, `Deleted the event type ${name}. Endpoints that take it still do.`);
  });
}
