#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { build } from "#build";
import { version } from "../../package.json";
import { COMMANDS } from "./commands/index";

const program = new Command("hookhold")
  .description("A webhook relay for programs that are not always online.")
  .version(`${version}+${build}`)
  .option("--url <url>", "the relay (HOOKHOLD_URL, or what login or serve saved)")
  .option("--token <token>", "an agent's or the admin token (HOOKHOLD_TOKEN)")
  .option("--agent <id>", "the agent, if the token names none (HOOKHOLD_AGENT)")
  .option("--json", "print JSON")
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError("Add --help to see how the command is used.")
  .exitOverride()
  .helpCommand(false)
  .addHelpText(
    "after",
    `
Examples:
  hookhold serve
  hookhold webhooks create github --provider github
  hookhold listen --forward http://localhost:3000/webhooks`,
  );

for (const [group, commands] of Object.entries(COMMANDS)) {
  for (const [name, summary, load] of commands) {
    const command = program.command(name).description(summary).helpGroup(group);
    // A command's code and options load only when it is named, which keeps every other start quick.
    program.hook("preSubcommand", async (_, named) => {
      if (named === command) (await load()).define(command);
    });
  }
}

// A closed pipe must not end a command that has other work. Code that needs its write to succeed awaits `write`.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

const typed: string[] = process.argv.slice(2);
try {
  await program.parseAsync(typed[0] === "help" ? [...typed.slice(1), "--help"] : typed, { from: "user" });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = await (await import("./output/report-error")).report(error, program.opts());
}
// A socket to a peer that has vanished must not keep the command alive, but its output must get out first.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
