import { defineConfig } from "vitest/config";
import { skipReporter } from "./test/support/skip-reporter.js";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Tests speak only to servers that they start, whatever this machine's proxy, and look for no instance's role.
    env: { AWS_EC2_METADATA_DISABLED: "true", no_proxy: "*", NO_PROXY: "*" },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    reporters: [skipReporter, "default"],
  },
});
