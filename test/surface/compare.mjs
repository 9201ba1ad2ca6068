// A surface is a tree whose leaves are lists of words:
//
//   name     a field, flag or export          name!    an input that is required
//   =word    one value of an enum             name?    an output that may be absent
//   --flag=  a flag that takes a value        a[](x)   the items of the list `a` whose `type` is x
//
// A word may lose its `!` or `?`, and words may be added. Any other change breaks somebody's program.

/** Describes each way in which `live` would break a program written against `released`. */
export function breakages(released, live, path = []) {
  const at = path.join(" > ");
  if (live === undefined) return [`${at} is gone`];
  if (typeof released === "object") {
    return Object.entries(released).flatMap(([key, part]) => breakages(part, live[key], [...path, key]));
  }
  const [before, now] = [released, live].map((words) => words.split(" ").filter(Boolean));
  const required = now.filter((word) => word.endsWith("!") && !before.includes(word));
  const kept = (word) => [word, word.replace(/[!?]$/, ""), `${word}!`].some((form) => now.includes(form));
  return [
    ...before.filter((word) => !kept(word)).map((word) => `${at}: ${word} is gone`),
    ...required.map((word) => `${at}: ${word.slice(0, -1)} has become required`),
  ];
}
