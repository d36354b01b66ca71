// A matrix times a panel, kept as rows or reduced at once to weighted sums of their squares.
#include "vector.h"

#define SLAB_ROWS 8
#define WIDTH (BLOCK_VECTORS * LANES)

INLINE void add_squares(floats block[BLOCK_ROWS][BLOCK_VECTORS], int vectors, const float *weights, int forms,
                        int padded_rows, float *out, int stride) {
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] *= block[i][j];
  for (int form = 0; form < forms; form++, weights += padded_rows, out += stride)
    UNROLL for (int j = 0; j < vectors; j++) {
      floats total = {0};
      UNROLL for (int i = 0; i < BLOCK_ROWS; i++) total += weights[i] * block[i][j];
      FLOATS(out + j * LANES) += total;
    }
}

// The first column of a slab that is not zero, and how many there are from it to the last.
static void find_span(const double *slab, int height, int columns, int32_t span[2]) {
  int first = columns, end = 0;
  for (int i = 0; i < height; i++)
    for (int j = 0; j < columns; j++)
      if (slab[i * columns + j] != 0) first = least(first, j), end = j < end ? end : j + 1;
  span[0] = least(first, end), span[1] = end - span[0];
}

// Lays out a float64 matrix as `multiply` reads it. Returns how many floats that takes.
KERNEL make_slabs(const double *matrix, int rows, int columns, float *slabs, int32_t *spans) {
  int filled = 0;
  for (int top = 0; top < rows; top += SLAB_ROWS, matrix += (size_t)SLAB_ROWS * columns, spans += 2) {
    int height = least(SLAB_ROWS, rows - top);
    find_span(matrix, height, columns, spans);
    for (int j = spans[0]; j < spans[0] + spans[1]; j++)
      for (int i = 0; i < SLAB_ROWS; i++) slabs[filled++] = i < height ? matrix[i * columns + j] : 0;
  }
  return filled;
}

// One strip of `multiply`, which is `vectors` wide and has `step` from band to band.
INLINE void multiply_strip(int vectors, const float *slab, const int32_t *spans, int rows, const float *pixels, int step,
                           const float *weights, int forms, float *out, int stride) {
  for (int form = 0; form < forms; form++)
    UNROLL for (int j = 0; j < vectors; j++) FLOATS(out + (size_t)form * stride + j * LANES) = (floats){0};
  for (int row = 0; row < rows; row += BLOCK_ROWS) {
    int first = spans[row / SLAB_ROWS * 2], length = spans[row / SLAB_ROWS * 2 + 1];
    floats block[BLOCK_ROWS][BLOCK_VECTORS];
    multiply_block(block, vectors, slab + row % SLAB_ROWS, SLAB_ROWS, pixels + (size_t)first * step, step, LANES, length);
    if ((row + BLOCK_ROWS) % SLAB_ROWS == 0) slab += length * SLAB_ROWS;
    if (forms) add_squares(block, vectors, weights + row, forms, round_up(rows, SLAB_ROWS), out, stride);
    else
      UNROLL for (int i = 0; i < BLOCK_ROWS; i++)
        if (row + i < rows)
          UNROLL for (int j = 0; j < vectors; j++) FLOATS(out + (size_t)(row + i) * stride + j * LANES) = block[i][j];
  }
}

// `matrix` is in slabs of 8 rows, each column by column over its span of non-zero columns: a triangle costs half.
// With no forms, out = matrix panel. Otherwise out[form] = the sum over i of weights[form][i] (matrix panel)[i]^2.
KERNEL multiply(const float *matrix, const int32_t *spans, int rows, const float *panel, int depth, int stride,
                int count, const float *weights, int forms, float *out) {
  float *strip = acquire((size_t)depth * WIDTH * sizeof(float));
  // A copy of the pixels pays only if many rows use it.
  int is_copied = rows > 4 * SLAB_ROWS, step = is_copied ? WIDTH : stride;
  for (int p = 0; p < count; p += WIDTH) {
    const float *pixels = is_copied ? strip : panel + p;
    for (int k = 0; k < depth && is_copied; k++)
      UNROLL for (int j = 0; j < WIDTH; j += LANES) FLOATS(strip + k * WIDTH + j) = FLOATS(panel + (size_t)k * stride + p + j);
    if (count - p <= LANES) multiply_strip(1, matrix, spans, rows, pixels, step, weights, forms, out + p, stride);
    else multiply_strip(BLOCK_VECTORS, matrix, spans, rows, pixels, step, weights, forms, out + p, stride);
  }
  release(strip);
  return 0;
}
