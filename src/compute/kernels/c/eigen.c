// The symmetric eigenproblem: Householder reflections to a tridiagonal, then QR steps with Wilkinson's shift.
// It uses the helpers of algebra.c.
#include "vector.h"

// Works up from the last row, on the lower triangle. Row k is left holding the unit-length-times-root-two
// vector v of its reflection I - v v'. off[k] joins k and k + 1.
static void tridiagonalize(double *a, int n, double *diagonal, double *off, double *w) {
  for (int k = n - 1; k >= 0; k--) {
    double *v = a + (size_t)k * n;
    diagonal[k] = v[k];
    if (k == 0) break;
    double length = __builtin_sqrt(dot(v, v, k));
    off[k - 1] = v[k - 1] > 0 ? -length : length;
    double half = length * (length + __builtin_fabs(v[k - 1]));
    v[k - 1] -= off[k - 1];
    scale(v, half > 1e-290 ? 1 / __builtin_sqrt(half) : 0, k);
    for (int i = 0; i < k; i++) {
      const double *row = a + (size_t)i * n;
      w[i] = dot(row, v, i + 1);
      add_scaled(w, v[i], row, i);
    }
    add_scaled(w, -dot(w, v, k) / 2, v, k);
    for (int i = 0; i < k; i++) {
      double *restrict row = a + (size_t)i * n, vi = v[i], wi = w[i];
      for (int j = 0; j <= i; j++) row[j] -= vi * w[j] + wi * v[j];
    }
  }
}

// Row i of the product of the reflections; a few rows at a time, so that they stay in the nearest cache.
static void accumulate(const double *a, int n, double *vectors, int stride) {
  for (int first = 0; first < n; first += 8) {
    int last = least(first + 8, n);
    for (int i = first; i < last; i++)
      for (int j = 0; j < stride; j++) vectors[(size_t)i * stride + j] = i == j;
    for (int k = first + 1; k < n; k++)
      for (int i = first; i < least(last, k); i++) {
        double *row = vectors + (size_t)i * stride;
        add_scaled(row, -dot(row, a + (size_t)k * n, k), a + (size_t)k * n, k);
      }
  }
}

// Applies the rotations of rows (k, k + 1) in turn, carrying the lower row in registers.
static void rotate(double *vectors, int stride, int from, int to, const double *cosines, const double *sines) {
  for (int column = 0; column < stride; column += 4 * DOUBLE_LANES) {
    double *row = vectors + (size_t)from * stride + column;
    doubles carried[4];
    UNROLL for (int j = 0; j < 4; j++) carried[j] = DOUBLES(row + j * DOUBLE_LANES);
    for (int k = from; k < to; k++, row += stride) {
      const double c = cosines[k], s = sines[k];
      UNROLL for (int j = 0; j < 4; j++) {
        doubles below = DOUBLES(row + stride + j * DOUBLE_LANES);
        DOUBLES(row + j * DOUBLE_LANES) = c * carried[j] + s * below;
        carried[j] = c * below - s * carried[j];
      }
    }
    UNROLL for (int j = 0; j < 4; j++) DOUBLES(row + j * DOUBLE_LANES) = carried[j];
  }
}

// One implicit QR step on the unreduced block from..to.
static void chase(double *d, double *e, int from, int to, double *cosines, double *sines) {
  double gap = (d[to - 1] - d[to]) / 2, square = e[to - 1] * e[to - 1];
  double shift = d[to] - square / (gap + __builtin_copysign(__builtin_sqrt(gap * gap + square), gap));
  double x = d[from] - shift, bulge = e[from];
  for (int k = from; k < to; k++) {
    double length = __builtin_sqrt(x * x + bulge * bulge);
    double c = cosines[k] = length > 0 ? x / length : 1, s = sines[k] = length > 0 ? bulge / length : 0;
    if (k > from) e[k - 1] = length;
    double mix = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * mix;
    d[k + 1] -= s * mix;
    x = e[k] = c * mix - e[k];
    if (k + 1 < to) bulge = s * e[k + 1], e[k + 1] *= c;
  }
}

// Replaces `a`, whose largest entry should be near 1, by its eigenvectors as rows, in no order.
// Returns 0, or 1 if the steps do not converge.
KERNEL eigen(double *a, int n, double *values) {
  int stride = round_up(n, 4 * DOUBLE_LANES), steps = 0;
  double *vectors = acquire((size_t)(n + 3) * stride * sizeof(double));
  double *off = vectors + (size_t)n * stride, *cosines = off + stride, *sines = cosines + stride;
  tridiagonalize(a, n, values, off, cosines);
  accumulate(a, n, vectors, stride);
  for (int to = n - 1; to > 0 && steps < 60 * n;) {
    int from = to;
    while (from > 0 && __builtin_fabs(off[from - 1]) > 1e-16 * (__builtin_fabs(values[from - 1]) + __builtin_fabs(values[from])) + 1e-20)
      from--;
    if (from == to) {
      to--;
      continue;
    }
    chase(values, off, from, to, cosines, sines);
    rotate(vectors, stride, from, to, cosines, sines);
    steps++;
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) a[(size_t)i * n + j] = vectors[(size_t)i * stride + j];
  release(vectors);
  return steps >= 60 * n;
}
