import { expect, test } from "vitest";
import { fairShare } from "../../src/common/numbers.js";
import { seededRandom } from "../../src/common/random.js";

test("a fair share is the largest that keeps within the total", () => {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  for (let trial = 0; trial < 500; trial++) {
    const needs = Array.from({ length: 1 + below(6) }, () => below(20));
    const total = below(80);
    const used = (share) => needs.reduce((sum, need) => sum + Math.min(need, share), 0);
    const share = fairShare(needs, total);
    expect(used(share)).toBeLessThanOrEqual(total);
    if (share < Math.max(...needs)) expect(used(share + 1)).toBeGreaterThan(total);
  }
});
