// Weighted least squares on spectra of about 64 values, in float64: Cholesky roots, whitening, and non-negative fits.
// A padded matrix of n x n has padded_rows(n) rows of padded_width(n), so that every loop is over whole registers. It
// is symmetric or an upper triangle, and a row is kept only from its first_kept column. It uses the helpers of algebra.c.
#include "vector.h"

// So many columns to the right of a padded matrix are whitened as it is factored.
#define BORDER 3

INLINE int padded_rows(int n) { return round_up(n, 4); }
INLINE int padded_width(int n) { return round_up(padded_rows(n) + BORDER, 8); }
INLINE int padded_size(int n) { return padded_rows(n) * padded_width(n); }
INLINE int first_kept(int row) { return row / 8 * 8; }

INLINE void clear_doubles(double *values, int count) {
  for (int i = 0; i < count; i++) values[i] = 0;
}

// WebAssembly has no libm. x = 2^e m with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)).
INLINE double natural_log(double x) {
  union {
    double value;
    int64_t bits;
  } m = {x};
  const int64_t root_of_half = 0x3fe6a09e667f3bcd;
  int exponent = (m.bits - root_of_half) >> 52;
  m.bits -= exponent * ((int64_t)1 << 52);
  double z = (m.value - 1) / (m.value + 1), series = 0;
  UNROLL for (int odd = 21; odd > 0; odd -= 2) series = series * (z * z) + 1.0 / odd;
  return exponent * 0.6931471805599453 + 2 * z * series;
}

// block[i][j] = the sum over k < depth of a[k][i] times the vector j of b[k].
INLINE void cross_four(doubles block[4][2], int vectors, const double *a, int a_width, const double *b, int b_width, int depth) {
  UNROLL for (int i = 0; i < 4; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] = (doubles){0};
  _Pragma("GCC unroll 1") for (int k = 0; k < depth; k++, a += a_width, b += b_width)
    UNROLL for (int i = 0; i < 4; i++) UNROLL for (int j = 0; j < vectors; j++) block[i][j] += a[i] * DOUBLES(b + j * DOUBLE_LANES);
}

// Adds factor r r' to a padded matrix, for each of `count` rows r of its width.
static void add_padded_squares(double *to, int n, double factor, const double *rows, int count) {
  const int width = padded_width(n);
  for (int top = 0; top < n; top += 4)
    for (int column = first_kept(top); column < n; column += DOUBLE_LANES) {
      doubles block[4][2];
      cross_four(block, 1, rows + top, width, rows + column, width, count);
      UNROLL for (int i = 0; i < 4; i++) DOUBLES(to + (top + i) * width + column) += factor * block[i][0];
    }
}

// Solves rows top..top + 3 of R'Y = B for some vectors' worth of columns, given the rows above. `corner` is R's 4 x 4
// block on the diagonal there, with its pivots inverted.
INLINE void substitute_four(const double *root, int width, int top, const double corner[4][4], const double *b, double *y,
                            int y_width, int vectors) {
  doubles block[4][2];
  cross_four(block, vectors, root + top, width, y, y_width, top);
  UNROLL for (int i = 0; i < 4; i++) UNROLL for (int j = 0; j < vectors; j++) {
    const int at = (top + i) * y_width + j * DOUBLE_LANES;
    doubles left = DOUBLES(b + at) - block[i][j];
    UNROLL for (int k = 0; k < i; k++) left -= corner[k][i] * block[k][j];
    DOUBLES(y + at) = block[i][j] = left * corner[i][i];
  }
}

// Replaces a padded a by the triangle R with R'R = a, and its border B by R'^-1 B. Returns ln det R. A vanishing pivot
// gives a zero row, and counts as 1.
static double factor_padded(double *a, int n) {
  const int width = padded_width(n);
  double log_determinant = 0;
  for (int top = 0; top < n; top += 4) {
    int column = top / DOUBLE_LANES * DOUBLE_LANES;
    doubles above[4][2];
    cross_four(above, DOUBLE_LANES < 4 ? 2 : 1, a + top, width, a + column, width, top);
    double corner[4][4], pivots = 1;
    UNROLL for (int i = 0; i < 4; i++) {
      const double *given = a + (top + i) * width + top, *taken = (const double *)above[i] + top - column;
      UNROLL for (int j = i; j < 4; j++) {
        corner[i][j] = given[j] - taken[j];
        UNROLL for (int k = 0; k < i; k++) corner[i][j] -= corner[k][i] * corner[k][j];
      }
      const int has_pivot = corner[i][i] > 1e-14 * given[i];
      const double pivot = has_pivot ? __builtin_sqrt(corner[i][i]) : 1;
      pivots *= pivot;
      corner[i][i] = has_pivot / pivot;
      UNROLL for (int j = i + 1; j < 4; j++) corner[i][j] *= corner[i][i];
    }
    log_determinant += natural_log(pivots);
    for (; column + LANES <= width; column += LANES) substitute_four(a, width, top, corner, a + column, a + column, width, 2);
    if (column < width) substitute_four(a, width, top, corner, a + column, a + column, width, 1);
  }
  return log_determinant;
}

// A strip holds LANES spectra side by side, one in each column. This fills one from the first of `count` rows, and
// repeats the last if they are too few.
static void load_strip(double *restrict strip, const double *rows, int count, int n) {
  const double *spectra[LANES];
  UNROLL for (int lane = 0; lane < LANES; lane++) spectra[lane] = rows + least(lane, count - 1) * n;
  _Pragma("GCC unroll 1") for (int i = 0; i < n; i++)
    UNROLL for (int lane = 0; lane < LANES; lane++) strip[i * LANES + lane] = spectra[lane][i];
  clear_doubles(strip + n * LANES, (padded_rows(n) - n) * LANES);
}

// white = R'^-1 strip. Dot products of whitened spectra are those of the spectra in (R'R)^-1.
static void whiten_strip(const double *root, int n, const double *strip, double *white) {
  const int width = padded_width(n);
  for (int top = 0; top < n; top += 4) {
    double corner[4][4];
    UNROLL for (int i = 0; i < 4; i++) {
      UNROLL for (int j = i; j < 4; j++) corner[i][j] = root[(top + i) * width + top + j];
      corner[i][i] = corner[i][i] > 0 ? 1 / corner[i][i] : 0;
    }
    substitute_four(root, width, top, corner, strip, white, LANES, 2);
  }
}

// out[r] = r'(covariance + floor I)^-1 r, for each row r.
KERNEL mahalanobis(const double *covariance, double floor, int n, const double *rows, int count, double *out) {
  double *root = acquire((padded_size(n) + padded_rows(n) * LANES) * sizeof(double)), *strip = root + padded_size(n);
  clear_doubles(root, padded_size(n));
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) root[i * padded_width(n) + j] = covariance[i * n + j] + (i == j) * floor;
  factor_padded(root, n);
  for (int first = 0; first < count; first += LANES) {
    load_strip(strip, rows + (size_t)first * n, count - first, n);
    whiten_strip(root, n, strip, strip);
    double lengths[LANES] = {0};
    for (int i = 0; i < n; i++)
      for (int lane = 0; lane < LANES; lane++) lengths[lane] += strip[i * LANES + lane] * strip[i * LANES + lane];
    for (int lane = 0; lane < least(count - first, LANES); lane++) out[first + lane] = lengths[lane];
  }
  release(root);
  return 0;
}

// The unconstrained weights of the `size` active columns, by elimination in their normal equations, of which each row
// ends in its weight. A column that the earlier ones span gets none.
static void solve_active(const double *columns, int n, const double *pulls, const int *active, int size, double *system) {
  const int width = size + 1;
  for (int i = 0; i < size; i++) {
    for (int j = 0; j <= i; j++)
      system[i * width + j] = system[j * width + i] = dot(columns + active[i] * n, columns + active[j] * n, n);
    system[i * width + size] = pulls[active[i]];
  }
  for (int i = 0; i < size; i++) {
    double *row = system + i * width;
    const double *column = columns + active[i] * n;
    scale(row + i, row[i] > 1e-13 * dot(column, column, n) ? 1 / row[i] : 0, width - i);
    for (int k = 0; k < size; k++)
      if (k != i) add_scaled(system + k * width + i, -system[k * width + i], row + i, width - i);
  }
}

// How many doubles nonnegative_fit works in.
INLINE size_t fit_room(int count, int n) { return 2 * (size_t)count + n + (n + 1) * (n + 4); }

// The weights w >= 0 that minimise |y - sum of w[i] columns[i]|^2, by Lawson and Hanson's active sets. Each column is n
// values in a row. Returns that least square.
static double nonnegative_fit(const double *columns, int count, const double *y, int n, double *weights, double *room) {
  double *pulls = room, *lengths = pulls + count, *residual = lengths + count, *shares = residual + n;
  double *system = shares + n + 1;
  int *active = (int *)(system + (n + 1) * (n + 2)), size = 0;
  const double squared = dot(y, y, n);
  for (int j = 0; j < count; j++) {
    weights[j] = 0;
    pulls[j] = dot(columns + j * n, y, n);
    lengths[j] = __builtin_sqrt(dot(columns + j * n, columns + j * n, n));
  }
  for (int step = 0; step < 3 * count && size <= n; step++) {
    for (int i = 0; i < n; i++) residual[i] = y[i];
    for (int k = 0; k < size; k++) add_scaled(residual, -weights[active[k]], columns + active[k] * n, n);
    int next = -1;
    double best = 1e-7 * __builtin_sqrt(squared);
    for (int j = 0; j < count; j++) {
      const double gain = weights[j] > 0 ? 0 : dot(columns + j * n, residual, n) / lengths[j];
      if (gain > best) best = gain, next = j;
    }
    if (next < 0) break;
    active[size++] = next;
    // Go towards the unconstrained fit until a weight reaches zero, drop that column, and go on.
    for (int before = 0; size != before;) {
      solve_active(columns, n, pulls, active, size, system);
      double share = 1;
      for (int k = 0; k < size; k++) {
        const double weight = weights[active[k]], unconstrained = system[k * (size + 1) + size];
        shares[k] = unconstrained > 0 ? 1 : weight > 0 ? weight / (weight - unconstrained) : 0;
        if (shares[k] < share) share = shares[k];
      }
      before = size;
      size = 0;
      for (int k = 0; k < before; k++) {
        double *weight = weights + active[k], unconstrained = system[k * (before + 1) + before];
        *weight = unconstrained <= 0 && shares[k] == share ? 0 : *weight + share * (unconstrained - *weight);
        if (*weight > 0) active[size++] = active[k];
      }
    }
  }
  double left = squared;
  for (int k = 0; k < size; k++) left -= weights[active[k]] * pulls[active[k]];
  return left > 0 ? left : 0;
}
