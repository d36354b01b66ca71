// One number for each pixel, from its column of a panel with a row for each atom.
#include "vector.h"

// The dual of the penalty's norm, times `scale`, where that is more than `out` has already. Returns how many
// pixels are then at `bar` or over it, and lists them in `over`.
KERNEL dual_norms(const float *restrict b, int rows, int stride, int count, int by_entry, int nonnegative, double scale,
                  double bar, float *restrict out, int32_t *restrict over) {
  const float negative_weight = nonnegative ? 0 : -1;
  int listed = 0;
  for (int start = 0; start < count; start += 16) {
    float squares[16] = {0}, largest[16] = {0};
    for (int i = 0; i < rows; i++) _Pragma("GCC unroll 1") for (int p = 0; p < 16; p++) {
      float value = b[i * stride + start + p] * (float)scale, size = value > 0 ? value : value * negative_weight;
      squares[p] += size * size;
      largest[p] = size > largest[p] ? size : largest[p];
    }
    _Pragma("GCC unroll 1") for (int p = 0; p < 16; p++) {
      float dual = by_entry ? largest[p] : __builtin_sqrtf(squares[p]);
      out[start + p] = dual > out[start + p] ? dual : out[start + p];
    }
  }
  for (int p = 0; p < count; p++) over[listed] = p, listed += out[p] >= (float)bar;
  return listed;
}

// The root mean square of the positive entries, each times its row's scale; or the largest if none is positive.
KERNEL positive_mean(const float *restrict b, int rows, int stride, int count, const float *restrict scales,
                     float *restrict out) {
  for (int start = 0; start < count; start += 16) {
    float squares[16] = {0}, largest[16];
    for (int p = 0; p < 16; p++) largest[p] = -__builtin_inff();
    for (int i = 0; i < rows; i++) _Pragma("GCC unroll 1") for (int p = 0; p < 16; p++) {
      float value = b[i * stride + start + p] * scales[i];
      squares[p] += value > 0 ? value * value : 0;
      largest[p] = value > largest[p] ? value : largest[p];
    }
    _Pragma("GCC unroll 1") for (int p = 0; p < 16; p++)
      out[start + p] = __builtin_sqrtf(squares[p] / rows) + (largest[p] < 0 ? largest[p] : 0);
  }
  return 0;
}

// Divides each pixel's evidence by a root of its residual: see demix/adaptive.ts. A pixel far off the target's line,
// both for the scene and for its own place along it, is some other rare material, however much evidence it has.
KERNEL over_residual(const float *restrict squared_norms, const float *restrict along, int count, double excused,
                     double floor, int quarters, float *restrict scores) {
  for (int p = 0; p < count; p++) {
    float on_line = along[p] > 0 ? along[p] * along[p] : 0, residual = squared_norms[p] - (float)excused * on_line;
    float root = __builtin_sqrtf(__builtin_sqrtf((residual > 0 ? residual : 0) + (float)floor));
    float off_line = (squared_norms[p] - on_line) / (4 + 2 * on_line), foreign = off_line * off_line;
    scores[p] /= (quarters == 1 ? root : root * root * root) * (1 + foreign * foreign);
  }
  return 0;
}

// Lists the pixels whose scores differ by more than `tolerance`, or by that share of a score over 1.
KERNEL list_differing(const float *restrict scores, const float *restrict others, int count, double tolerance,
                      int32_t *restrict listed) {
  for (int p = 0; p < count; p++) {
    float size = __builtin_fabsf(scores[p]);
    listed[p] = !(__builtin_fabsf(others[p] - scores[p]) <= (float)tolerance * (size > 1 ? size : 1));
  }
  int length = 0;
  for (int p = 0; p < count; p++)
    if (listed[p]) listed[length++] = p;
  return length;
}

// Reorders the values, so that the one at `rank` has none smaller before it and none larger after it: Hoare's FIND.
KERNEL select_rank(float *values, int count, int rank) {
  for (int low = 0, high = count - 1; low < high;) {
    float pivot = values[rank];
    int i = low, j = high;
    while (i <= j) {
      while (values[i] > pivot) i++;
      while (values[j] < pivot) j--;
      if (i > j) break;
      float moved = values[i];
      values[i++] = values[j], values[j--] = moved;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return 0;
}

KERNEL clip_to_shares(float *values, int count) {
  for (int p = 0; p < count; p++) values[p] = values[p] <= 0 ? 0 : values[p] > 1 ? 1 : values[p];
  return 0;
}
