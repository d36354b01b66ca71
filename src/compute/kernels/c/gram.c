// Sums over pixels of the products of rows: short runs in float32, added up in float64.
#include "vector.h"

// Strip s holds rows s LANES onwards, pixel by pixel, so that a block's operands are consecutive.
static void make_strips(const float *panel, int rows, int stride, int count, float *strips, size_t strip_size) {
  for (int first = 0; first < rows; first += LANES, strips += strip_size)
    for (int p = 0; p < count; p += LANES) {
      floats square[LANES];
      UNROLL for (int i = 0; i < LANES; i++) square[i] = FLOATS(panel + (size_t)least(first + i, rows - 1) * stride + p);
      transpose(square);
      UNROLL for (int i = 0; i < LANES; i++) FLOATS(strips + (p + i) * LANES) = square[i];
    }
}

INLINE void add_block(int vectors, const float *a, const float *b, size_t strip_size, int count, double *sum, int side) {
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++)
    UNROLL for (int j = 0; j < vectors * LANES; j += 8) __builtin_prefetch(sum + i * side + j, 1, 2);
  floats block[BLOCK_ROWS][BLOCK_VECTORS];
  multiply_block(block, vectors, a, LANES, b, LANES, strip_size, count);
  float sums[BLOCK_ROWS][BLOCK_VECTORS * LANES];
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) FLOATS(sums[i] + j * LANES) = block[i][j];
  _Pragma("GCC unroll 1") for (int i = 0; i < BLOCK_ROWS; i++)
    for (int j = 0; j < vectors * LANES; j++) sum[i * side + j] += sums[i][j];
}

// Adds the lower triangle of panel panel' to `sum`, whose side is `rows` rounded up to 16.
KERNEL gram(const float *panel, int rows, int stride, int count, int run, double *sum) {
  int side = round_up(rows, 16), strip_count = round_up(rows, LANES) / LANES;
  size_t strip_size = (size_t)(round_up(count, LANES) + 1) * LANES;
  float *strips = acquire(strip_count * strip_size * sizeof(float));
  make_strips(panel, rows, stride, count, strips, strip_size);
  for (int start = 0; start < count; start += run) {
    int length = least(run, count - start);
    for (int strip = 0; strip < strip_count; strip += BLOCK_VECTORS)
      for (int i = strip * LANES; i < rows; i += BLOCK_ROWS) {
        const float *a = strips + i / LANES * strip_size + start * LANES + i % LANES;
        const float *b = strips + strip * strip_size + start * LANES;
        double *corner = sum + (size_t)i * side + strip * LANES;
        int vectors = i / LANES - strip + 1;
        if (vectors >= BLOCK_VECTORS) add_block(BLOCK_VECTORS, a, b, strip_size, length, corner, side);
        else if (vectors == 2) add_block(2, a, b, strip_size, length, corner, side);
        else for (int j = 0; j < vectors; j++) add_block(1, a, b + j * strip_size, strip_size, length, corner + j * LANES, side);
      }
  }
  release(strips);
  return 0;
}

// Adds a b' to `sum`, which is a_rows x b_rows. `a` must be zero past `count`, and costs little where it is zero.
KERNEL cross(const float *a, int a_rows, const float *b, int b_rows, int stride, int count, double *sum) {
  int32_t *starts = acquire((size_t)(count / LANES + 1) * sizeof(int32_t));
  for (int i = 0; i < a_rows; i++, a += stride, sum += b_rows) {
    int listed = 0;
    for (int p = 0; p < count; p += LANES) starts[listed] = p, listed += lane_sum((floats)(INTS(a + p) & 0x7fffffff)) != 0;
    for (int j = 0; j < b_rows && listed > 0; j += LANES) {
      floats square[LANES] = {0}, total = {0};
      for (int n = 0; n < listed; n++) {
        floats left = FLOATS(a + starts[n]);
        // Past its count, b may hold anything.
        ints is_used = left != 0;
        UNROLL for (int k = 0; k < LANES; k++)
          square[k] += left * (floats)(INTS(b + (size_t)least(j + k, b_rows - 1) * stride + starts[n]) & is_used);
      }
      transpose(square);
      UNROLL for (int k = 0; k < LANES; k++) total += square[k];
      for (int k = 0; k < least(LANES, b_rows - j); k++) sum[j + k] += total[k];
    }
  }
  release(starts);
  return 0;
}
