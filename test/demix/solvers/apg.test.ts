import { describe } from "vitest";
import { loadBackend } from "../../../src/compute/load-backend.js";
import { apgContract } from "../../support/apg-contract.js";

describe.each(["auto", "wasm"] as const)("%s", (name) => apgContract(() => loadBackend(name)));
