// The one protocol between threads and between processes: one end serves a table of functions, the other calls them.
import { codeOf, InputError, messageOf } from "./errors.js";

/** Arguments and results are plain data. */
export type Procedures<T> = Readonly<Record<keyof T, (...args: never[]) => unknown>>;

/** Calls the functions of a table by name, with their own types. */
export interface Caller<T extends Procedures<T>> {
  call<K extends keyof T & string>(name: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>>;
}

/** One end of a channel that keeps its messages in order. */
export interface Port {
  send(message: object): void;
  onMessage(listener: (message: object) => void): void;
}

interface Request {
  readonly name: string;
  readonly args: unknown[];
}

/** An error is sent in parts, since a copy of it would lose its class and its code. */
interface Failure {
  readonly message: string;
  readonly stack: string | undefined;
  readonly code: string | undefined;
  readonly isInput: boolean;
}

type Reply = { readonly value?: unknown; readonly failure?: Failure };

function failureOf(error: unknown): Failure {
  const stack = error instanceof Error ? error.stack : undefined;
  return { message: messageOf(error), stack, code: codeOf(error), isInput: error instanceof InputError };
}

function errorOf({ message, stack, code, isInput }: Failure): Error {
  return isInput ? new InputError(message) : Object.assign(new Error(message), { stack, code });
}

/** Runs the table's functions in this thread, one at a time in the order of the calls. */
export function callInTurn<T extends Procedures<T>>(
  table: T,
  pause: () => unknown = () => {},
): Caller<T> & { idle(): Promise<void> } {
  let last: Promise<unknown> = Promise.resolve();
  return {
    call<K extends keyof T & string>(name: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>> {
      const result = last.then(pause).then(() => table[name](...args));
      last = result.catch(() => {});
      return result as Promise<Awaited<ReturnType<T[K]>>>;
    },
    idle: async () => void (await last),
  };
}

/** Answers the calls that come through `port`, one at a time. */
export function serve<T extends Procedures<T>>(port: Port, table: T): void {
  async function answer({ name, args }: Request): Promise<void> {
    try {
      port.send({ value: await table[name as keyof T](...(args as never[])) } satisfies Reply);
    } catch (error) {
      port.send({ failure: failureOf(error) } satisfies Reply);
    }
  }
  const queue = callInTurn({ answer });
  port.onMessage((message) => {
    if ("name" in message) void queue.call("answer", message as Request);
  });
}

/** Calls the table that the other end serves. Once `end` is called, the waiting calls and all later ones fail. */
export function connect<T extends Procedures<T>>(port: Port): Caller<T> & { end(error: Error): void } {
  const waiting: ((reply: Reply) => void)[] = [];
  let ended: Reply | undefined;
  port.onMessage((message) => {
    if (!("name" in message)) waiting.shift()?.(message);
  });
  return {
    async call<K extends keyof T & string>(name: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>> {
      if (!ended) port.send({ name, args } satisfies Request);
      const { value, failure } = ended ?? (await new Promise<Reply>((answer) => waiting.push(answer)));
      if (failure) throw errorOf(failure);
      return value as Awaited<ReturnType<T[K]>>;
    },
    end(error) {
      ended ??= { failure: failureOf(error) };
      for (const answer of waiting.splice(0)) answer(ended);
    },
  };
}
