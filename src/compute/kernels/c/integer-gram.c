// The sums of gram.c, from rows rounded to 16 bits. Rounding adds white noise of 4e-8 of a row's variance, which is
// measured and taken off; the products are then exact. Over many pixels that loses less than float32's sums do.
#include "pairs.h"

// A row of this length, once rounded, overflows no 32-bit sum with another.
#define LONGEST_ROW 46000.0f
#define LARGEST_ENTRY 32700.0f

// Plus `shift`, and zero from `count` on.
INLINE floats counted(const float *row, float shift, int p, int count) {
  static const int32_t MASKS[32] = {[0 ... 15] = -1};
  if (p + LANES <= count) return FLOATS(row + p) + shift;
  return p < count ? (floats)((ints)(FLOATS(row + p) + shift) & INTS(MASKS + 16 - (count - p))) : (floats){0};
}

static float largest_scale(const float *row, float shift, int count) {
  floats squares = {0};
  ints largest = {0};
  for (int p = 0; p < count; p += LANES) {
    floats values = counted(row, shift, p, count);
    // Magnitudes are in the order of their bits.
    ints size = (ints)values & 0x7fffffff, grows = size > largest;
    squares += values * values;
    largest = (size & grows) | (largest & ~grows);
  }
  float most = 1e-18f;
  for (int i = 0; i < LANES; i++) most = ((floats)largest)[i] > most ? ((floats)largest)[i] : most;
  float for_sums = LONGEST_ROW / __builtin_sqrtf(lane_sum(squares) + 1e-36f), for_entries = LARGEST_ENTRY / most;
  return for_sums < for_entries ? for_sums : for_entries;
}

static float scale_of(int row, float largest) {
  // Neighbouring bands at one length would round alike, and the noise would not be white.
  float scale = largest * (1 - (row * 89 % 233) / 2330.0f);
  // A whole scale keeps a row of ones exact.
  return scale > 256 && scale < 1e6f ? (int32_t)scale : scale;
}

// Rounds a row into pairs of pixels. Returns the sum of the squared errors, in steps.
static float round_row(const float *row, float shift, int count, float scale, int32_t *pairs) {
  floats errors = {0};
  for (int p = 0; p < count; p += 2 * LANES, pairs += LANES) {
    floats low = counted(row, shift, p, count) * scale, high = counted(row, shift, p + LANES, count) * scale;
    floats low_error = low - (low + ROUNDER - ROUNDER), high_error = high - (high + ROUNDER - ROUNDER);
    errors += low_error * low_error + high_error * high_error;
    INTS(pairs) = pair_of(low, high);
  }
  return lane_sum(errors);
}

INLINE void add_pair_block(int vectors, const int32_t *a, const int32_t *b, size_t strip_size, int depth,
                           const double *restrict a_steps, const double *restrict b_steps, double *restrict sum, int side) {
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++)
    UNROLL for (int j = 0; j < vectors * LANES; j += 8) __builtin_prefetch(sum + i * side + j, 1, 2);
  ints block[BLOCK_ROWS][PAIR_VECTORS];
  multiply_pairs(block, vectors, a, LANES, b, LANES, strip_size, depth);
  int32_t sums[BLOCK_ROWS][PAIR_VECTORS * LANES];
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) INTS(sums[i] + j * LANES) = block[i][j];
  _Pragma("GCC unroll 1") for (int i = 0; i < BLOCK_ROWS; i++)
    for (int j = 0; j < vectors * LANES; j++) sum[i * side + j] += sums[i][j] * (a_steps[i] * b_steps[j]);
}

// As gram, of each row plus its shift. Where that makes whole numbers (`is_whole`) and they fit, nothing is lost.
KERNEL integer_gram(const float *panel, int rows, int stride, int count, const float *shifts, int is_whole, double *sum) {
  int side = round_up(rows, 16), strip_count = round_up(rows, LANES) / LANES, depth = round_up(count, 2 * LANES) / 2;
  size_t strip_size = (size_t)(depth + 1) * LANES;
  double *steps = acquire(side * sizeof(double) + (strip_count + 1) * strip_size * sizeof(int32_t));
  int32_t *strips = (int32_t *)(steps + side), *rounded = strips + strip_count * strip_size;
  for (int strip = 0; strip < strip_count; strip++) {
    for (int i = strip * LANES; i < (strip + 1) * LANES; i++) {
      steps[i] = 0;
      if (i >= rows) continue;
      const float *row = panel + (size_t)i * stride;
      float largest = largest_scale(row, shifts[i], count), scale = is_whole && largest >= 1 ? 1 : scale_of(i, largest);
      steps[i] = 1.0 / scale;
      sum[(size_t)i * side + i] -= round_row(row, shifts[i], count, scale, rounded + i % LANES * depth) * steps[i] * steps[i];
    }
    make_strips((float *)rounded, least(LANES, rows - strip * LANES), depth, depth, (float *)strips + strip * strip_size, 0);
  }
  for (int strip = 0; strip < strip_count; strip += PAIR_VECTORS)
    for (int i = strip * LANES; i < rows; i += BLOCK_ROWS) {
      const int32_t *a = strips + i / LANES * strip_size + i % LANES, *b = strips + strip * strip_size;
      double *corner = sum + (size_t)i * side + strip * LANES, *b_steps = steps + strip * LANES;
      int vectors = i / LANES - strip + 1;
      if (vectors >= PAIR_VECTORS) add_pair_block(PAIR_VECTORS, a, b, strip_size, depth, steps + i, b_steps, corner, side);
      else if (vectors == 2) add_pair_block(2, a, b, strip_size, depth, steps + i, b_steps, corner, side);
      else add_pair_block(1, a, b, strip_size, depth, steps + i, b_steps, corner, side);
    }
  release(steps);
  return 0;
}
