// The weighted squares of multiply.c, from a matrix and pixels rounded to 16 bits.
#include "pairs.h"

#define PAIR_WIDTH (PAIR_VECTORS * LANES)
// Each row and each pixel is scaled to this length, so that nothing overflows. As in rough-norms.ts.
#define ROUNDED_LENGTH 32700.0f

// Rounds a matrix whose rows have length 1 or 0 into slabs of pairs of columns. Returns how many pairs that takes.
KERNEL make_pair_slabs(const double *matrix, int rows, int columns, int16_t *slabs, int32_t *spans) {
  int filled = 0;
  for (int top = 0; top < rows; top += SLAB_ROWS, matrix += (size_t)SLAB_ROWS * columns, spans += 2) {
    int height = least(SLAB_ROWS, rows - top);
    find_span(matrix, height, columns, spans);
    int first = spans[0] / 2, end = (spans[0] + spans[1] + 1) / 2;
    spans[0] = first, spans[1] = end - first;
    for (int pair = first; pair < end; pair++)
      for (int i = 0; i < SLAB_ROWS; i++)
        for (int j = 2 * pair; j < 2 * pair + 2; j++) {
          double value = i < height && j < columns ? matrix[i * columns + j] * ROUNDED_LENGTH : 0;
          slabs[filled++] = (int16_t)(value < 0 ? value - 0.5 : value + 0.5);
        }
  }
  return filled / 2;
}

// Rounds PAIR_WIDTH pixels, each band times its scale, into pairs of bands. `squares` gets their squared lengths.
static void round_pixels(const float *panel, int depth, int stride, const float *scales, int32_t *strip, floats *squares) {
  floats factors[PAIR_VECTORS];
  UNROLL for (int j = 0; j < PAIR_VECTORS; j++) squares[j] = (floats){0} + 1e-30f;
  for (int k = 0; k < depth; k++)
    UNROLL for (int j = 0; j < PAIR_VECTORS; j++) {
      floats value = FLOATS(panel + (size_t)k * stride + j * LANES) * scales[k];
      squares[j] += value * value;
    }
  for (int p = 0; p < PAIR_WIDTH; p++) ((float *)factors)[p] = ROUNDED_LENGTH / __builtin_sqrtf(((float *)squares)[p]);
  for (int k = 0; k < depth; k += 2, strip += PAIR_WIDTH) {
    // Past the last band the matrix is zero.
    int next = least(k + 1, depth - 1);
    UNROLL for (int j = 0; j < PAIR_VECTORS; j++) {
      floats low = FLOATS(panel + (size_t)k * stride + j * LANES) * scales[k];
      floats high = FLOATS(panel + (size_t)next * stride + j * LANES) * scales[next];
      INTS(strip + j * LANES) = pair_of(low * factors[j], high * factors[j]);
    }
  }
}

// With y a pixel times `scales`: out[form] = the sum over i of weights[form][i] (matrix y)[i]^2, and out[forms] = |y|^2.
KERNEL integer_norms(const int32_t *matrix, const int32_t *spans, int rows, const float *panel, int depth, int stride,
                     int count, const float *scales, const float *weights, int forms, float *out) {
  int32_t *strip = acquire((size_t)(depth + 1) / 2 * PAIR_WIDTH * sizeof(int32_t));
  for (int p = 0; p < count; p += PAIR_WIDTH) {
    floats *squares = (floats *)(out + (size_t)forms * stride + p);
    round_pixels(panel + p, depth, stride, scales, strip, squares);
    for (int form = 0; form < forms; form++)
      UNROLL for (int j = 0; j < PAIR_WIDTH; j += LANES) FLOATS(out + (size_t)form * stride + p + j) = (floats){0};
    const int32_t *slab = matrix;
    for (int row = 0; row < rows; row += BLOCK_ROWS) {
      int first = spans[row / SLAB_ROWS * 2], length = spans[row / SLAB_ROWS * 2 + 1];
      ints block[BLOCK_ROWS][PAIR_VECTORS];
      floats cosines[BLOCK_ROWS][BLOCK_VECTORS];
      multiply_pairs(block, PAIR_VECTORS, slab + row % SLAB_ROWS, SLAB_ROWS, strip + first * PAIR_WIDTH, PAIR_WIDTH, LANES, length);
      if ((row + BLOCK_ROWS) % SLAB_ROWS == 0) slab += length * SLAB_ROWS;
      UNROLL for (int i = 0; i < BLOCK_ROWS; i++)
        UNROLL for (int j = 0; j < PAIR_VECTORS; j++)
          cosines[i][j] = __builtin_convertvector(block[i][j], floats) * (1 / (ROUNDED_LENGTH * ROUNDED_LENGTH));
      add_squares(cosines, PAIR_VECTORS, weights + row, forms, round_up(rows, SLAB_ROWS), out + p, stride);
    }
    for (int form = 0; form < forms; form++)
      UNROLL for (int j = 0; j < PAIR_VECTORS; j++) FLOATS(out + (size_t)form * stride + p + j * LANES) *= squares[j];
  }
  release(strip);
  return 0;
}
