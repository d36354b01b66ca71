// The element-wise steps of Algorithm 1, as iterates.ts states them. Each works on whole panels, up to their stride.
#include "vector.h"

#define CHUNK 48
#define EACH_PIXEL for (int p = 0; p < CHUNK; p++)

// Adds `change` to end the last iteration's Z, carries Z ahead, and forms G. `kept` is 1 - step.
KERNEL step_residual(const float *m, const float *change, const float *foreground, int length, double kept,
                     double momentum, float *z, float *carried, float *g) {
  for (int i = 0; i < length; i += LANES) {
    floats residual = FLOATS(carried + i) + FLOATS(change + i);
    floats next = (float)kept * (residual + (float)momentum * (residual - FLOATS(z + i)));
    FLOATS(z + i) = residual;
    FLOATS(carried + i) = next;
    FLOATS(g + i) = FLOATS(m + i) - FLOATS(foreground + i) - next;
  }
  return 0;
}

// S = shrink(ahead + gradient, cut). What is taken away is found first, since it is small and S is not.
KERNEL step_coefficients(const float *restrict ahead, const float *restrict gradient, int atoms, int stride,
                         double momentum, double cut, int by_entry, int nonnegative, float *restrict s,
                         float *restrict v, float *restrict move) {
  const float lowest = nonnegative ? 0 : -__builtin_inff(), most = by_entry ? cut : __builtin_inff(), carry = momentum;
  for (int first = 0; first < stride; first += CHUNK) {
    float share[CHUNK] = {0};
    for (int i = first; i < atoms * stride; i += stride) EACH_PIXEL {
      float value = ahead[i + p] + gradient[i + p], allowed = value > lowest ? value : lowest;
      share[p] += allowed * allowed;
    }
    EACH_PIXEL {
      float length = __builtin_sqrtf(share[p]);
      share[p] = by_entry || length <= (float)cut ? 1 : (float)cut / length;
    }
    for (int i = first; i < atoms * stride; i += stride) EACH_PIXEL {
      float value = ahead[i + p] + gradient[i + p], allowed = value > lowest ? value : lowest;
      float taken = share[p] * allowed;
      taken = taken > most ? most : taken < -most ? -most : taken;
      s[i + p] = allowed - taken;
      move[i + p] = gradient[i + p] - (value - allowed + taken);
      v[i + p] = carry * v[i + p] + move[i + p];
    }
  }
  return 0;
}
