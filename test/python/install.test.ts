// A real `pip install`, with no flags. Debian's wheels of setuptools stand in for the index.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { has, start, startRelay, tempFolder } from "../support/index.mjs";
import { PACKAGE } from "./support";

const PYTHON = "/usr/bin/python3";
const WHEELS = "/usr/share/python-wheels";
const canBuild =
  has(PYTHON, "-c", `import ensurepip, glob; assert glob.glob("${WHEELS}/wheel-*"), "install python3-wheel-whl"`) &&
  has("git", "--version");

const PROGRAM = `
import hookhold, importlib.metadata, importlib.resources
assert importlib.resources.files("hookhold").joinpath("py.typed").is_file()
assert not importlib.metadata.requires("hookhold")
relay = hookhold.Client()
relay.publish("installed", None)
relay.listen(lambda event: print(event.event_type, hookhold.__file__), until_empty=True)
`;

async function run(program: string, args: string[], options = {}) {
  const { code, stdout, stderr } = await start(program, args, options).done;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

test.runIf(canBuild).for(["a folder", "a git URL"])("pip installs a working client from %s", async (source) => {
  // A copy, because setuptools builds inside the folder.
  const [clone, venv] = [tempFolder(), tempFolder()];
  let wanted = join(clone, "clients", "python");
  cpSync(PACKAGE, wanted, { recursive: true });
  if (source === "a git URL") {
    const git = ["-c", "user.name=Ann", "-c", "user.email=ann@example.com", "-c", "commit.gpgsign=false"];
    for (const words of ["init", "add .", "commit -m Add"])
      await run("git", [...git, ...words.split(" ")], { cwd: clone });
    wanted = `git+${pathToFileURL(clone)}#subdirectory=clients/python`;
  }
  const [relay] = await Promise.all([startRelay(), run(PYTHON, ["-m", "venv", venv])]);
  await run(join(venv, "bin", "pip"), ["install", wanted], { env: { PIP_NO_INDEX: "1", PIP_FIND_LINKS: WHEELS } });
  const printed = await run(join(venv, "bin", "python"), ["-c", PROGRAM], { env: (await relay.newAgent()).env });
  expect(printed).toContain(`installed ${venv}/lib/`);
});
