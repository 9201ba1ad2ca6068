// These suites share one relay and one browser. The first needs a relay with no agent.
import { describe } from "vitest";
import "./support";

describe("access", () => import("./suites/access"));
describe("consumers", () => import("./suites/consumers"));
describe("webhooks", () => import("./suites/webhooks"));
describe("catching up", () => import("./suites/catching-up"));
describe("isolation", () => import("./suites/isolation"));
describe("lost answers", () => import("./suites/lost-answers"));
