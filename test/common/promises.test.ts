import { expect, test } from "vitest";
import { batched } from "../../src/common/promises.js";

test("calls of one turn are answered together, each with its own answer, and later ones apart", async () => {
  const batches = [];
  const double = batched(async (all) => {
    batches.push([...all]);
    return all.map((value) => 2 * value);
  });
  const twice = async (value) => double(await double(value));
  expect(await Promise.all([twice(1), double(5), twice(3)])).toEqual([4, 10, 12]);
  expect(batches).toEqual([
    [1, 5, 3],
    [2, 6],
  ]);
});

test("a failure reaches every call of its batch", async () => {
  const fail = batched(() => Promise.reject(new Error("no")));
  const outcomes = await Promise.allSettled([fail(1), fail(2)]);
  expect(outcomes.map(({ reason }) => reason?.message)).toEqual(["no", "no"]);
});
