// These suites share one relay and one browser. The last fills the relay with agents.
import { describe } from "vitest";
import "./support";

describe("pages", () => import("./suites/pages"));
describe("shaping", () => import("./suites/shaping"));
describe("portal", () => import("./suites/portal"));
describe("profiles", () => import("./suites/profiles"));
describe("operator", () => import("./suites/operator"));
