import { resolve } from "node:path";
import { cloudflareTest } from "@cloudflare/vitest-pool-workers";
import { build } from "esbuild";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

process.env.CLOUDFLARE_CF_FETCH_ENABLED = "false";
process.env.WRANGLER_SEND_METRICS = "false";

// Generous, because tests wait for conditions: a limit is only reached when something is wrong.
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

// Each test file loads the Worker afresh, module by module, and it has hundreds. So its source is bundled first.
const bundledWorker = {
  name: "bundled-worker",
  enforce: "pre",
  async load(id) {
    if (!id.endsWith("/src/worker.ts")) return;
    const { outputFiles, metafile } = await build({
      entryPoints: [id],
      outfile: id.replace(/ts$/, "js"),
      bundle: true,
      format: "esm",
      packages: "external",
      external: ["cloudflare:*"],
      sourcemap: "external",
      metafile: true,
      write: false,
    });
    for (const input of Object.keys(metafile.inputs)) this.addWatchFile(resolve(input));
    const [map, code] = outputFiles;
    return { code: code.text, map: map.text };
  },
};

// So are its libraries.
const LIBRARIES = [
  "zod",
  "hono",
  "jose",
  "@bufbuild/re2",
  "@cfworker/json-schema",
  "@marcbachmann/cel-js",
  "@modelcontextprotocol/server",
];

// A fresh clone has no timings to sort by, and a long file that starts last leaves the other workers idle.
const LONG = /\/(deploy|chaos|model|strict)\/|(dispatch\/isolation|scaling|history)\.test/;

class LongFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONG.test(moduleId));
    return (await super.sort(files)).toSorted((one, other) => isLong(other) - isLong(one));
  }
}

// `npm run test:fast`: the most behaviour for the least time. None of these needs a browser or the providers' SDKs.
const FAST_IN_WORKERD = [
  "api/{access,api}",
  "ingest/ingest",
  "mailbox/faults",
  "mailbox/dispatch/{endpoints,sockets}",
  "mailbox/queue/batches",
  "payload/expressions",
].map((name) => `test/worker/${name}.test.ts`);
const FAST_IN_NODE = [
  "architecture",
  "client/{client,listen}",
  "dashboard/reading",
  "e2e/{getting-started,links}",
  "http/*",
  "protocol/{open-fields,parsers}",
  "providers/{catalog,handshake,identify,verify}",
].map((name) => `test/${name}.test.ts`);

const STRICT = ["test/e2e/{overnight,github,endpoints,bodies,connections,impatient-clients,transfer}.test.ts"];

// `npm test` must fit CI's twenty minutes on two cores. So it leaves the tests whose names have "(long)" to
// `npm run test:all`, and runs the files of STRICT only in the strict runtime.
const NOT_LONG = /^(?!.*\(long\))/;

export default defineConfig(({ mode }) => ({
  test: {
    sequence: { sequencer: LongFirst },
    testNamePattern: mode === "all" ? undefined : NOT_LONG,
    // Many tests wait on other processes, so it takes three workers to keep two cores busy.
    maxWorkers: 3,
    projects: [
      {
        plugins: [
          bundledWorker,
          cloudflareTest({
            main: "./test/worker/support/worker.ts",
            wrangler: { configPath: "./wrangler.toml" },
            miniflare: {
              bindings: { ADMIN_TOKEN: "test-admin-token", ALLOW_PRIVATE_ENDPOINTS: "true", LOG: "off" },
              // The runtime's own email binding. A test that wants email hands it to a mailbox as EMAIL.
              email: { send_email: [{ name: "LOCAL_EMAIL" }] },
              // A request that a test did not catch goes nowhere.
              outboundService: () => new Response("These tests have no network.", { status: 599 }),
            },
          }),
        ],
        test: {
          name: "workerd",
          include: mode === "fast" ? FAST_IN_WORKERD : ["test/worker/**/*.test.ts"],
          deps: { optimizer: { ssr: { enabled: true, include: LIBRARIES } } },
          ...limits,
        },
      },
      {
        test: {
          name: "node",
          include: mode === "fast" ? FAST_IN_NODE : ["test/**/*.test.ts"],
          exclude: ["test/worker/**", "**/node_modules/**", ...(mode === "all" ? [] : STRICT)],
          setupFiles: ["test/support/setup.mjs"],
          ...limits,
        },
      },
      {
        test: {
          name: "strict",
          include: mode === "fast" ? [] : STRICT,
          env: { STRICT_RUNTIME: "true" },
          setupFiles: ["test/support/setup.mjs"],
          ...limits,
        },
      },
    ],
  },
}));
