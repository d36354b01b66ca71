// Vectors as wide as the target's registers, so that one source serves AVX-512, AVX2, NEON and WebAssembly.
#pragma once
#include "kernels.h"

// A register block is BLOCK_ROWS x BLOCK_VECTORS accumulators: as many as fit beside their operands.
#if defined(__AVX512F__)
#define LANES 16
#define BLOCK_ROWS 8
#define BLOCK_VECTORS 3
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif defined(__AVX2__)
#define LANES 8
#define BLOCK_ROWS 4
#define BLOCK_VECTORS 3
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#else
#define LANES 4
#define BLOCK_ROWS 4
#if defined(__aarch64__)
#define BLOCK_VECTORS 4
#else
#define BLOCK_VECTORS 2
#endif
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#endif
#define DOUBLE_LANES (LANES / 2)

typedef float floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef double doubles __attribute__((vector_size(4 * LANES), aligned(8), may_alias));
#define FLOATS(address) (*(floats *)(address))
#define INTS(address) (*(ints *)(address))
#define DOUBLES(address) (*(doubles *)(address))

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

#if defined(__wasm__)
#define KERNEL __attribute__((visibility("default"))) int
#else
#define KERNEL static int
#endif

#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#define SHUFFLE(a, b, order) __builtin_shuffle(a, b, (ints){order})
#endif

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE int round_up(int n, int step) { return (n + step - 1) / step * step; }

INLINE float lane_sum(floats values) {
  typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
  four sum = {0};
  UNROLL for (int i = 0; i < LANES / 4; i++) sum += ((four *)&values)[i];
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

// Zipping the two halves log2(LANES) times transposes a square.
INLINE void transpose(floats square[LANES]) {
  UNROLL for (int round = 1; round < LANES; round *= 2) {
    floats zipped[LANES];
    UNROLL for (int i = 0; i < LANES / 2; i++) {
      zipped[2 * i] = SHUFFLE(square[i], square[i + LANES / 2], ZIP_LOW);
      zipped[2 * i + 1] = SHUFFLE(square[i], square[i + LANES / 2], ZIP_HIGH);
    }
    UNROLL for (int i = 0; i < LANES; i++) square[i] = zipped[i];
  }
}

// block[i][j] = the sum over k of a[k a_step + i] times the vector at b + k b_step + j b_gap.
INLINE void multiply_block(floats block[BLOCK_ROWS][BLOCK_VECTORS], int vectors, const float *a, int a_step,
                           const float *b, int b_step, size_t b_gap, int depth) {
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] = (floats){0};
  _Pragma("GCC unroll 1") for (int k = 0; k < depth; k++, a += a_step, b += b_step) {
    floats row[BLOCK_VECTORS];
    UNROLL for (int j = 0; j < vectors; j++) row[j] = FLOATS(b + j * b_gap);
    UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] += a[i] * row[j];
  }
}
