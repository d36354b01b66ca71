// What segmenting does to every pixel of a strip of scores. A run is two numbers: the places in the strip of its
// first pixel, and of the one past its last.
#include "vector.h"

// As `binOf` in stages/segment/histogram.ts, which says why.
#define DROPPED_BITS 13
#define BINS_AT_ONCE 256

INLINE uint32_t bin_of(float score) {
  float above_one = score < 0x1p104f ? score * 0x1p23f : 0x1p127f;
  union { float value; int32_t bits; } spread = {score <= 0.5f ? score + 0.0f : score < 1 ? 0.25f / (1 - score) : above_one};
  return (uint32_t)(spread.bits ^ (spread.bits >> 31 | INT32_MIN)) >> DROPPED_BITS;
}

// Those that are not finite are counted in the first bin, which no finite score has.
KERNEL count_scores(const float *scores, int count, double *counts) {
  uint32_t bins[BINS_AT_ONCE];
  for (int length; (length = least(count, BINS_AT_ONCE)); count -= length, scores += length) {
    for (int i = 0; i < length; i++) bins[i] = scores[i] * 0 == 0 ? bin_of(scores[i]) : 0;
    for (int i = 0; i < length; i++) counts[bins[i]]++;
  }
  return 0;
}

// Adds to each count all those after it.
KERNEL sum_from_top(double *counts, int bins) {
  for (double total = 0; bins-- > 0;) counts[bins] = total += counts[bins];
  return 0;
}

// The stretches of each row that score above the threshold. Returns how many there are.
KERNEL find_runs(const float *scores, int width, int rows, double threshold, int32_t *runs) {
  int count = 0;
  for (int at = 0, end = width; rows-- > 0; end += width)
    while (at < end) {
      int is_any = at + 16 > end;
      if (!is_any) for (int i = 0; i < 16; i++) is_any |= scores[at + i] > threshold;
      int stop = least(at + 16, end);
      for (; is_any && at < stop; at++) {
        if (!(scores[at] > threshold)) continue;
        runs[2 * count] = at;
        while (at + 1 < end && scores[at + 1] > threshold) at++;
        runs[2 * count++ + 1] = at + 1;
      }
      if (at < stop) at = stop;
    }
  return count;
}

// Gives `value` to the runs' pixels in `classes`, but for those that an earlier call gave a class for a score as high,
// which is kept in `best`. Pixels that are NaN there become 0 if they have a score.
KERNEL claim_runs(const float *scores, int count, const int32_t *runs, int run_count, float value, float *classes, float *best) {
  INDEPENDENT for (int i = 0; i < count; i++) classes[i] = ((classes[i] != classes[i]) & (scores[i] == scores[i])) ? 0 : classes[i];
  for (; run_count-- > 0; runs += 2)
    for (int i = runs[0]; i < runs[1]; i++)
      if (!(classes[i] > 0 && scores[i] <= best[i])) classes[i] = value, best[i] = scores[i];
  return 0;
}

// Zeroes the positive values whose bits are set, counting from bit `first`, but for those in the runs.
KERNEL clear_outside_runs(float *values, int count, const uint8_t *bits, int first, const int32_t *runs, int run_count) {
  const int32_t *end = runs + 2 * run_count;
  for (int byte = 0; 8 * byte < first + count; byte++)
    for (unsigned set = bits[byte]; set; set &= set - 1) {
      int i = 8 * byte + __builtin_ctz(set) - first;
      while (runs < end && runs[1] <= i) runs += 2;
      if (i >= 0 && i < count && values[i] > 0 && !(runs < end && runs[0] <= i)) values[i] = 0;
    }
  return 0;
}
