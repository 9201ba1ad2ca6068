// These suites share one relay and one browser.
import { describe } from "vitest";
import "./support";

describe("deliveries", () => import("./suites/deliveries"));
describe("bodies", () => import("./suites/bodies"));
describe("trouble", () => import("./suites/trouble"));
describe("truth", () => import("./suites/truth"));
describe("tracing", () => import("./suites/tracing"));
describe("waits", () => import("./suites/waits"));
