// Node streams of objects, each run by one async function. That function can then hold its files and threads in
// try/finally, and its stream closes only once it has let them go.
import { AsyncResource } from "node:async_hooks";
import {
  Duplex,
  type DuplexOptions,
  Readable,
  type ReadableOptions,
  Writable,
  type WritableOptions,
} from "node:stream";

export interface StreamEnds<In, Out> {
  /** What is written to the stream. The writer waits until each value is taken. */
  readonly input: AsyncIterable<In>;
  /** Resolves once the reader has room for another value. */
  emit(value: Out): Promise<void>;
  /** Aborts when the stream is destroyed, after which `input` and `emit` throw. */
  readonly signal: AbortSignal;
}

export type StreamWork<In, Out> = (ends: StreamEnds<In, Out>) => Promise<void>;

type Callback = (error?: Error | null) => void;

/** The work starts when the stream is first used, so that one which never is holds nothing. */
function optionsFor<In, Out>(given: StreamWork<In, Out>, outer?: AbortSignal): DuplexOptions {
  // Otherwise the work would inherit the settings, such as the kernels, of the stream that first writes to it.
  const work = AsyncResource.bind(given);
  const controller = new AbortController();
  const { signal } = controller;
  const waiting: (() => void)[] = [];
  const written: [value: In, taken: Callback][] = [];
  let [isWanted, isEnded] = [false, false];
  let running: Promise<void> | undefined;

  function wake(): void {
    for (const resolve of waiting.splice(0)) resolve();
  }

  async function until(condition: () => boolean): Promise<void> {
    while (!signal.aborted && !condition()) await new Promise<void>((resolve) => waiting.push(resolve));
    signal.throwIfAborted();
  }

  async function* input(): AsyncGenerator<In> {
    for (;;) {
      await until(() => written.length > 0 || isEnded);
      const [value, taken] = written.shift() ?? [];
      if (!taken) return;
      yield value as In;
      taken();
    }
  }

  function run(stream: Duplex): Promise<void> {
    const emit = (value: Out): Promise<void> => {
      isWanted = false;
      isWanted = stream.push(value) || isWanted;
      return until(() => isWanted);
    };
    running ??= work({ input: input(), emit, signal }).then(
      () => void (stream.readable && stream.push(null)),
      (error: Error) => void stream.destroy(error),
    );
    wake();
    return running;
  }

  return {
    objectMode: true,
    highWaterMark: 1,
    signal: outer ?? undefined,
    read() {
      isWanted = true;
      void run(this);
    },
    write(value: In, _encoding, taken) {
      written.push([value, taken]);
      void run(this);
    },
    final(done) {
      isEnded = true;
      void run(this).then(() => this.destroyed || done());
    },
    destroy(error, done) {
      controller.abort(error ?? undefined);
      wake();
      void Promise.resolve(running).then(() => done(error));
    },
  };
}

export function readableOf<Out>(work: StreamWork<never, Out>, signal?: AbortSignal): Readable {
  return new Readable(optionsFor(work, signal) as ReadableOptions);
}

export function duplexOf<In, Out>(work: StreamWork<In, Out>, signal?: AbortSignal): Duplex {
  return new Duplex(optionsFor(work, signal));
}

/** It finishes when the work does. */
export function writableOf<In>(work: StreamWork<In, never>, signal?: AbortSignal): Writable {
  return new Writable(optionsFor(work, signal) as WritableOptions);
}
