// Sums and ranks over a cloud of binned pixels: float64, with n values in each row. It builds on least-squares.c.
#include "vector.h"

// Every `step`-th of a panel's pixels becomes a row. Bin b is centres[b] plus the mean of the panel's rows that are
// listed in `members` up to ends[b].
KERNEL bin_pixels(const float *panel, int stride, int count, int step, const int32_t *members, const int32_t *ends,
                  const double *centres, int n, double *out) {
  for (int bin = 0, from = 0; bin < n; from = ends[bin++])
    for (int pixel = 0, row = 0; pixel < count; pixel += step, row++) {
      double sum = 0;
      _Pragma("GCC unroll 1") for (int k = from; k < ends[bin]; k++) sum += panel[(size_t)members[k] * stride + pixel];
      out[(size_t)row * n + bin] = centres[bin] + sum / (ends[bin] - from);
    }
  return 0;
}

// Takes the rows' mean from each of them.
KERNEL centre_cloud(double *rows, int count, int n, double *mean) {
  clear_doubles(mean, n);
  for (int row = 0; row < count; row++) add_scaled(mean, 1.0 / count, rows + (size_t)row * n, n);
  for (int row = 0; row < count; row++) add_scaled(rows + (size_t)row * n, -1, mean, n);
  return 0;
}

// out += factor r, for each picked row r.
KERNEL add_picked(const double *rows, int n, const int32_t *picks, int count, double factor, double *out) {
  for (int i = 0; i < count; i++) add_scaled(out, factor, rows + (size_t)picks[i] * n, n);
  return 0;
}

// out += factor r r', for each picked row r.
KERNEL add_picked_squares(const double *rows, int n, const int32_t *picks, int count, double factor, double *out) {
  const int width = padded_width(n), at_once = 32;
  double *sum = acquire((padded_size(n) + at_once * width) * sizeof(double)), *picked = sum + padded_size(n);
  clear_doubles(sum, padded_size(n) + at_once * width);
  for (int first = 0; first < count; first += at_once) {
    const int held = least(at_once, count - first);
    for (int i = 0; i < held; i++)
      for (int j = 0; j < n; j++) picked[i * width + j] = rows[(size_t)picks[first + i] * n + j];
    add_padded_squares(sum, n, factor, picked, held);
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) out[i * n + j] += i < j ? sum[i * width + j] : sum[j * width + i];
  release(sum);
  return 0;
}

// Lists the rows that score above `floor`, in order. Returns how many.
KERNEL rows_above(const double *scores, int count, double floor, int32_t *picks) {
  int found = 0;
  for (int row = 0; row < count; row++) {
    picks[found] = row;
    found += scores[row] > floor;
  }
  return found;
}

// Moves to the front the picks that score under the pivot, or not over it, and returns how many. It has no branch on
// the scores, which the processor could not foresee.
INLINE int move_lower(const double *scores, int32_t *picks, int count, double pivot, int with_equal) {
  int lower = 0;
  for (int i = 0; i < count; i++) {
    const int32_t pick = picks[i];
    picks[i] = picks[lower];
    picks[lower] = pick;
    lower += with_equal ? !(scores[pick] > pivot) : scores[pick] < pivot;
  }
  return lower;
}

// Reorders the picks so that none before `rank` scores higher than that one, and none after it lower: a quickselect.
KERNEL split_at_rank(const double *scores, int32_t *picks, int count, int rank) {
  while (count > 1) {
    const double pivot = scores[picks[rank]];
    int lower = move_lower(scores, picks, count, pivot, 0);
    if (lower == 0) {
      lower = move_lower(scores, picks, count, pivot, 1);
      if (rank < lower) break;
    }
    if (rank < lower) count = lower;
    else picks += lower, count -= lower, rank -= lower;
  }
  return 0;
}
