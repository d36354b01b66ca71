// The float64 algebra of bands x bands matrices. All are stored by rows.
#include "vector.h"

INLINE double dot(const double *a, const double *b, int n) {
  doubles even = {0}, odd = {0};
  double total = 0;
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    even += DOUBLES(a + i) * DOUBLES(b + i);
    odd += DOUBLES(a + i + DOUBLE_LANES) * DOUBLES(b + i + DOUBLE_LANES);
  }
  for (; i < n; i++) total += a[i] * b[i];
  even += odd;
  UNROLL for (int lane = 0; lane < DOUBLE_LANES; lane++) total += even[lane];
  return total;
}

INLINE void add_scaled(double *restrict to, double factor, const double *restrict from, int n) {
  for (int i = 0; i < n; i++) to[i] += factor * from[i];
}

INLINE void scale(double *row, double factor, int n) {
  for (int i = 0; i < n; i++) row[i] *= factor;
}

// out[i][j] = a[i row_step + j column_step] row_scales[i] column_scales[j]: a transpose, a scaling or both.
KERNEL rescale(const double *restrict a, int rows, int columns, int row_step, int column_step, const double *row_scales,
               const double *column_scales, double *restrict out) {
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++) *out++ = a[(size_t)i * row_step + (size_t)j * column_step] * row_scales[i] * column_scales[j];
  return 0;
}

KERNEL product(const double *a, const double *b, int rows, int depth, int columns, double *out) {
  // A copy of b pays only if several rows use it.
  if (rows <= 2) {
    for (int i = 0; i < rows * columns; i++) out[i] = 0;
    for (int k = 0; k < depth; k++)
      for (int i = 0; i < rows; i++) add_scaled(out + i * columns, a[i * depth + k], b + (size_t)k * columns, columns);
    return 0;
  }
  double *strip = acquire((size_t)(depth + 1) * LANES * sizeof(double));
  for (int column = 0; column < columns; column += LANES) {
    int width = least(LANES, columns - column);
    for (int k = 0; k < depth; k++)
      for (int j = 0; j < LANES; j++) strip[k * LANES + j] = j < width ? b[(size_t)k * columns + column + j] : 0;
    for (int row = 0; row < rows; row += 4) {
      doubles block[4][2] = {0};
      for (int k = 0; k < depth; k++)
        UNROLL for (int i = 0; i < 4; i++) UNROLL for (int j = 0; j < 2; j++)
          block[i][j] += a[(size_t)least(row + i, rows - 1) * depth + k] * DOUBLES(strip + k * LANES + j * DOUBLE_LANES);
      UNROLL for (int i = 0; i < 4; i++) {
        double *line = strip + depth * LANES;
        UNROLL for (int j = 0; j < 2; j++) DOUBLES(line + j * DOUBLE_LANES) = block[i][j];
        if (row + i < rows)
          for (int j = 0; j < width; j++) out[(size_t)(row + i) * columns + column + j] = line[j];
      }
    }
  }
  release(strip);
  return 0;
}

// out = a b', for when one of them has few rows.
KERNEL dot_rows(const double *a, const double *b, int a_rows, int b_rows, int depth, double *out) {
  for (int j = 0; j < b_rows; j++)
    for (int i = 0; i < a_rows; i++) out[(size_t)i * b_rows + j] = dot(a + (size_t)i * depth, b + (size_t)j * depth, depth);
  return 0;
}

KERNEL row_lengths(const double *a, int rows, int columns, double *out) {
  for (int i = 0; i < rows; i++, a += columns) out[i] = __builtin_sqrt(dot(a, a, columns));
  return 0;
}

// out = a + factor b
KERNEL add_multiple(const double *a, const double *b, double factor, int count, double *restrict out) {
  for (int i = 0; i < count; i++) out[i] = a[i] + factor * b[i];
  return 0;
}

// The symmetric n x n matrix whose lower triangle is that of `lower`.
KERNEL mirror(const double *lower, int stride, int n, double *restrict out) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++) out[(size_t)i * n + j] = out[(size_t)j * n + i] = lower[(size_t)i * stride + j];
  return 0;
}

// Gram-Schmidt, twice over, in place. Rows that add no direction are dropped. Returns how many are left.
KERNEL orthonormalize(double *a, int rows, int columns) {
  int kept = 0;
  for (int i = 0; i < rows && kept < columns; i++) {
    double *row = a + (size_t)kept * columns;
    for (int j = 0; j < columns; j++) row[j] = a[(size_t)i * columns + j];
    double before = dot(row, row, columns);
    for (int turn = 0; turn < 2; turn++)
      for (const double *done = a; done < row; done += columns) add_scaled(row, -dot(row, done, columns), done, columns);
    double after = dot(row, row, columns);
    if (!(after > 1e-22 * before)) continue;
    scale(row, 1 / __builtin_sqrt(after), columns);
    kept++;
  }
  return kept;
}

// Replaces a positive semi-definite a by the upper triangle R with R'R = a. A vanishing pivot gives a zero row.
KERNEL cholesky(double *a, int n) {
  for (int i = 0; i < n; i++) {
    double *row = a + (size_t)i * n, diagonal = row[i];
    for (const double *done = a; done < row; done += n) add_scaled(row + i, -done[i], done + i, n - i);
    scale(row + i, row[i] > 1e-14 * diagonal ? 1 / __builtin_sqrt(row[i]) : 0, n - i);
    for (int j = 0; j < i; j++) row[j] = 0;
  }
  return 0;
}
