// What a worker thread runs.
import { type MessagePort, parentPort } from "node:worker_threads";
import { serve } from "../common/rpc.js";
import { threadPort } from "../engine/workers.js";
import { createTasks } from "./tasks.js";

serve(threadPort(parentPort as MessagePort), createTasks());
