// What a GeoTIFF's writer does to every pixel of a strip of rows: statistics, overviews and compressed tiles.
#include "deflate.c"

#define BYTE_NODATA 255
#define PROBES 256
#define LEAST_REPEATS 0.15

INLINE floats choose(ints mask, floats chosen, floats other) { return (floats)(((ints)chosen & mask) | ((ints)other & ~mask)); }

// `moments` holds the count of the finite values, the least, the greatest, an origin, and the sums of their distances
// from it and of those squared. The origin is the first value, so that a large mean does not swamp a small deviation.
KERNEL add_moments(const float *values, int count, double *moments) {
  typedef float halves __attribute__((vector_size(2 * LANES)));
  for (int i = 0; !moments[0] && i < count; i++)
    if (values[i] * 0 == 0) {
      moments[3] = values[i];
      break;
    }
  const floats origin = (floats){0} + (float)moments[3];
  floats low = origin, high = origin;
  doubles sums[2] = {0}, squares[2] = {0};
  ints counts = {0};
  for (int i = 0; i < count; i += LANES) {
    floats value = (floats){0} + __builtin_nanf("");
    if (i + LANES <= count) value = FLOATS(values + i);
    else for (int lane = 0; lane < count - i; lane++) value[lane] = values[i + lane];
    ints is_finite = value * 0 == 0;
    counts -= is_finite;
    // The origin changes neither the range nor the sums.
    union { floats all; halves half[2]; } kept = {choose(is_finite, value, origin)};
    low = choose(kept.all < low, kept.all, low), high = choose(kept.all > high, kept.all, high);
    UNROLL for (int half = 0; half < 2; half++) {
      doubles distance = __builtin_convertvector(kept.half[half], doubles) - (double)origin[0];
      sums[half] += distance, squares[half] += distance * distance;
    }
  }
  for (int lane = 0; lane < LANES; lane++) moments[0] += counts[lane];
  for (int lane = 0; moments[0] && lane < LANES; lane++) {
    if (low[lane] < moments[1]) moments[1] = low[lane];
    if (high[lane] > moments[2]) moments[2] = high[lane];
    moments[4] += sums[lane % 2][lane / 2], moments[5] += squares[lane % 2][lane / 2];
  }
  return 0;
}

enum { LARGEST, FARTHEST, MEAN };

// By their bits, since GCC makes branches of nested conditions, and then no vectors.
INLINE float either(int is_second, float first, float second) {
  union { float value; int32_t bits; } a = {first}, b = {second};
  a.bits ^= (a.bits ^ b.bits) & -is_second;
  return a.value;
}

INLINE float larger(float a, float b) { return either((b > a) | (a != a), a, b); }
INLINE float farther(float a, float b) { return either((__builtin_fabsf(b) > __builtin_fabsf(a)) | (a != a), a, b); }
INLINE double or_zero(float a) { return either(a == a, 0, a); }

INLINE float one_of_four(int how, float a, float b, float c, float d) {
  if (how == LARGEST) return larger(larger(a, b), larger(c, d));
  if (how == FARTHEST) return farther(farther(a, b), farther(c, d));
  int count = (a == a) + (b == b) + (c == c) + (d == d);
  return either(count > 0, a, (or_zero(a) + or_zero(b) + or_zero(c) + or_zero(d)) / count);
}

INLINE void halve_row(int how, const float *upper, const float *lower, int width, float *restrict to) {
  for (size_t i = 0; i < (size_t)width / 2; i++) to[i] = one_of_four(how, upper[2 * i], upper[2 * i + 1], lower[2 * i], lower[2 * i + 1]);
  if (width % 2) to[width / 2] = one_of_four(how, upper[width - 1], upper[width - 1], lower[width - 1], lower[width - 1]);
}

// One value for each 2 x 2 pixels, where an odd last row or column stands alone. NaN counts only if all four are.
KERNEL halve(const float *values, int width, int rows, int how, float *to) {
  for (int row = 0; row < rows; row += 2, to += (width + 1) / 2) {
    const float *upper = values + (size_t)row * width, *lower = row + 1 < rows ? upper + width : upper;
    if (how == LARGEST) halve_row(LARGEST, upper, lower, width, to);
    else if (how == FARTHEST) halve_row(FARTHEST, upper, lower, width, to);
    else halve_row(MEAN, upper, lower, width, to);
  }
  return 0;
}

// Whether few floats share their lowest byte with the next: there is little padding, no-data, zero or whole number.
static int is_noise(const uint8_t *tile, int samples) {
  int repeats = 0;
  for (int probe = 0; probe < PROBES; probe++) {
    // The step is one more than a whole number of rows, so that the probes visit every column.
    int at = 4 * (probe * (samples / PROBES + 1) % (samples - 1));
    repeats += tile[at] == tile[at + 4];
  }
  return repeats < LEAST_REPEATS * PROBES;
}

INLINE void cut_tile(const float *from, int width, int rows, int columns, int side, int size, uint8_t *restrict tile) {
  if (rows < side || columns < side) __builtin_memset(tile, 0, side * side * size);
  for (int row = 0; row < rows; row++, from += width, tile += side * size)
    if (size == 4) __builtin_memcpy(tile, from, 4 * columns);
    else for (int i = 0; i < columns; i++) tile[i] = (int)(((from[i] >= 0) & (from[i] < BYTE_NODATA)) ? from[i] : BYTE_NODATA);
}

// Cuts at most `side` rows into square tiles of floats (`size` 4) or bytes (1), and deflates them. In `to`, each has its
// length before it and its last four bytes again after it. `work` is room for two tiles. Returns the bytes written.
KERNEL encode_tiles(const float *values, int width, int rows, int side, int size, uint8_t *work, int32_t *lengths, uint8_t *to) {
  int count = side * side * size;
  uint8_t *at = to;
  for (int column = 0; column < width; column += side, lengths++) {
    cut_tile(values + column, width, rows, least(side, width - column), side, size, work);
    // Of real scores deflate saves a tenth, at many times the cost of storing them, and TIFF's predictor adds nothing.
    Match *matches = size == 4 && is_noise(work, side * side) ? 0 : (Match *)(work + count);
    uint8_t *end = put_zlib_stream(work, count, size, matches, at + 4);
    *lengths = end - (at + 4);
    __builtin_memcpy(at, lengths, 4);
    __builtin_memcpy(end, end - 4, 4);
    at = end + 4;
  }
  return at - to;
}
