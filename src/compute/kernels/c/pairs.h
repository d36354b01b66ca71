// Pairs of 16-bit integers, which most processors multiply and add twice as fast as floats, and exactly.
#pragma once
#include "vector.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

// Without a fused instruction, the products need registers of their own.
#define PAIR_VECTORS (LANES == 16 ? 3 : 2)

// sum + low(a) low(b) + high(a) high(b), in each lane.
INLINE ints add_pair_products(ints sum, ints a, ints b) {
#if defined(__AVX512VNNI__)
  // GCC 12 copies the sum in and out of the intrinsic.
  __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
#elif defined(__AVX512F__)
  return sum + (ints)_mm512_madd_epi16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__)
  return sum + (ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(__wasm__)
  typedef int16_t shorts __attribute__((vector_size(16)));
  return sum + __builtin_wasm_dot_s_i32x4_i16x8((shorts)a, (shorts)b);
#else
  return sum + (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
#endif
}

// Adding this to a float leaves the nearest integer in its low bits.
#define ROUNDER 12582912.0f

INLINE ints pair_of(floats low, floats high) {
  typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
  return (ints)(((bits)(low + ROUNDER) & 0xffff) | (bits)(high + ROUNDER) << 16);
}

// As multiply_block, over `depth` pairs.
INLINE void multiply_pairs(ints block[BLOCK_ROWS][PAIR_VECTORS], int vectors, const int32_t *a, int a_step,
                           const int32_t *b, int b_step, size_t b_gap, int depth) {
  UNROLL for (int i = 0; i < BLOCK_ROWS; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] = (ints){0};
  _Pragma("GCC unroll 1") for (int k = 0; k < depth; k++, a += a_step, b += b_step) {
    ints row[PAIR_VECTORS];
    UNROLL for (int j = 0; j < vectors; j++) row[j] = INTS(b + j * b_gap);
    UNROLL for (int i = 0; i < BLOCK_ROWS; i++)
      UNROLL for (int j = 0; j < vectors; j++) block[i][j] = add_pair_products(block[i][j], a[i] + (ints){0}, row[j]);
  }
}
