// Every command, from its --help.
import { runCli } from "../../support/index.mjs";

export const commands = () => commandsFrom([]);

async function commandsFrom(words) {
  const { stdout } = await runCli([...words, "--help"]);
  const usage = stdout.match(/^Usage: (.*)/)[1].split(" ");
  const positional = usage.filter((word) => /^[<[]/.test(word) && word !== "[options]" && word !== "[command]");
  // Each entry of a section is indented by two spaces, and two more part it from its description.
  const entries = stdout
    .split("\n\n")
    .filter((section) => !/^(Global Options|Arguments|Examples?):/.test(section) && /^.*:\n/.test(section))
    .flatMap((section) => [...section.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(([, entry]) => entry));

  const found = {
    [["hookhold", ...words].join(" ")]: {
      aliases: usage[words.length].split("|").slice(1).join(" ") || undefined,
      arguments: positional
        .map((word, index) => `${index + 1}:${word.slice(1, -1)}${word[0] === "<" ? "!" : ""}`)
        .join(" "),
      flags: entries
        .filter((entry) => entry.startsWith("-") && !entry.includes("--help"))
        .flatMap(flagsOf)
        .join(" "),
    },
  };
  const names = usage.includes("[command]") ? entries.flatMap((entry) => entry.match(/^[a-z][\w-]*/) ?? []) : [];
  const below = names.filter((name) => name !== "help").map((name) => commandsFrom([...words, name]));
  return Object.assign(found, ...(await Promise.all(below)));
}

/** `-n, --limit <count>` gives `-n=` and `--limit=`. */
function flagsOf(entry) {
  const [names, value] = entry.split(/ (?=[<[])/);
  return names.split(", ").map((name) => (value ? `${name}=` : name));
}
