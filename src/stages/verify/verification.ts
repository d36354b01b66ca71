export * from "../../demix/identify/verification.js";
