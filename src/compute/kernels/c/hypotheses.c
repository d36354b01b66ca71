// The likelihoods of a place's explanations, which demix/identify/hypotheses.ts sets out. It builds on least-squares.c.
#include "vector.h"

// A pixel that is full of a material holds little ground, and so little of its scatter. Both are tried.
#define ERRORS 2
static const double GROUND_SHARES[ERRORS] = {0.1, 1};
// An unknown material's features are of any of these depths, as shares of x.
#define DEPTHS 3
static const double UNKNOWN_DEPTHS[DEPTHS] = {0.05, 0.2, 0.8};
// Of the Student t, whose tails forgive a pixel that is odd in every band.
#define DEGREES 30

// A place under one error R'R, laid out in whitened_size(n) doubles. `ground`, `flat` and `x` are whitened, and in a row.
typedef struct {
  double *root, *ground, *flat, *x, *log_determinant, *ground_residual;
} Whitened;

INLINE int whitened_size(int n) { return padded_size(n) + round_up(BORDER * n + 2, 8); }

INLINE Whitened whitened_at(double *all, int index, int n) {
  double *root = all + index * whitened_size(n), *rows = root + padded_size(n);
  return (Whitened){root, rows, rows + n, rows + 2 * n, rows + 3 * n, rows + 3 * n + 1};
}

// -ln det R - (DEGREES + n) / 2 ln(1 + |r|^2 / DEGREES), for a whitened residual r.
INLINE double log_likelihood(Whitened white, int n, double squared_residual) {
  return -*white.log_determinant - (DEGREES + n) / 2.0 * natural_log(1 + (squared_residual > 0 ? squared_residual : 0) / DEGREES);
}

INLINE double larger_of(double a, double b) { return a > b ? a : b; }

// The median of each column, by sorting many columns at once.
KERNEL median_row(const double *rows, int count, int n, double *out) {
  double(*sorted)[LANES] = acquire(count * sizeof *sorted);
  for (int first = 0; first < n; first += LANES) {
    for (int row = 0; row < count; row++) {
      double carried[LANES];
      for (int lane = 0; lane < LANES; lane++) carried[lane] = rows[row * n + least(first + lane, n - 1)];
      for (int k = 0; k < row; k++)
        _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++) {
          const double a = sorted[k][lane], b = carried[lane];
          sorted[k][lane] = a < b ? a : b;
          carried[lane] = b < a ? a : b;
        }
      for (int lane = 0; lane < LANES; lane++) sorted[row][lane] = carried[lane];
    }
    for (int lane = 0; lane < least(n - first, LANES); lane++)
      out[first + lane] = (sorted[(count - 1) / 2][lane] + sorted[count / 2][lane]) / 2;
  }
  release(sorted);
  return 0;
}

// Factors error + weight shape, where the error is padded and has the ground, a flat spectrum and x as its border.
static void whiten_place(Whitened white, int n, const double *error, double weight, const double *shape) {
  const int width = padded_width(n);
  double *restrict root = white.root;
  for (int i = 0; i < padded_rows(n); i++)
    for (int at = i * width + first_kept(i); at < (i + 1) * width; at += DOUBLE_LANES)
      DOUBLES(root + at) = DOUBLES(error + at) + weight * DOUBLES(shape + at);
  *white.log_determinant = factor_padded(root, n);
  for (int k = 0; k < BORDER; k++)
    for (int i = 0; i < n; i++) white.ground[k * n + i] = root[i * width + padded_rows(n) + k];
}

// How x changes when its wavelengths are off by shift_nm.
static void shift_of(const double *x, int n, const double *nanometres, double shift_nm, double *shift) {
  for (int i = 0; i < n; i++) {
    const int before = i > 0 ? i - 1 : 0, after = least(i + 1, n - 1);
    shift[i] = shift_nm * (x[after] - x[before]) / larger_of(nanometres[after] - nanometres[before], larger_of(2 * shift_nm, 1e-9));
  }
}

// Fills `place`, and gives in `out` the log likelihoods of the ground alone and of an unknown material. `shapes` holds
// padded matrices: `relative`, `absolute`, and `smooth_count` kernels of an unknown. With s from shift_of, an error is
//
//     x x' . relative + scene_power absolute + s s' + share (covariance + the mean of (a - ground)(a - ground)' / 2)
//
// over the rows a of `around`: where the ground nearby is mixed, its median says less of what lies under the place.
// An unknown material adds depth^2 mean(x^2) kernel to that.
KERNEL weigh_place(const double *x, const double *ground, int n, const double *around, int count, const double *covariance,
                   double scene_power, const double *shapes, int smooth_count, const double *nanometres, double shift_nm,
                   double *place, double *out) {
  const int width = padded_width(n), size = padded_size(n);
  const double *relative = shapes, *absolute = shapes + size, *smooth = shapes + 2 * size;
  double *scatter = acquire((2 * size + whitened_size(n) + (count + 1) * width + fit_room(2, n)) * sizeof(double));
  double *error = scatter + size, *spread = error + size + whitened_size(n), *shift = spread + count * width;
  double *room = shift + width, weights[2];
  const Whitened trial = whitened_at(error + size, 0, n);

  clear_doubles(scatter, 2 * size);
  clear_doubles(spread, count * width);
  for (int i = 0; i < n; i++)
    for (int j = first_kept(i); j < n; j++) scatter[i * width + j] = covariance[i * n + j];
  for (int row = 0; row < count; row++)
    for (int j = 0; j < n; j++) spread[row * width + j] = around[row * n + j] - ground[j];
  if (count > 0) add_padded_squares(scatter, n, 0.5 / count, spread, count);
  shift_of(x, n, nanometres, shift_nm, shift);
  for (int i = 0; i < n; i++) {
    double *restrict row = error + i * width, *border = row + padded_rows(n);
    for (int j = first_kept(i); j < n; j++)
      row[j] = x[i] * x[j] * relative[i * width + j] + scene_power * absolute[i * width + j] + shift[i] * shift[j];
    border[0] = ground[i], border[1] = 1, border[2] = x[i];
  }

  double ground_alone = -__builtin_inf(), unknown = ground_alone;
  for (int e = 0; e < ERRORS; e++) {
    const Whitened white = whitened_at(place, e, n);
    whiten_place(white, n, error, GROUND_SHARES[e], scatter);
    *white.ground_residual = nonnegative_fit(white.ground, 1, white.x, n, weights, room);
    ground_alone = larger_of(ground_alone, log_likelihood(white, n, *white.ground_residual));
    unknown = larger_of(unknown, log_likelihood(white, n, nonnegative_fit(white.ground, 2, white.x, n, weights, room)));
  }
  const double power = dot(x, x, n) / n;
  for (int e = 0; e < ERRORS; e++) {
    add_scaled(error, GROUND_SHARES[e] - (e > 0 ? GROUND_SHARES[e - 1] : 0), scatter, size);
    for (int k = 0; k < smooth_count; k++)
      for (int d = 0; d < DEPTHS; d++) {
        whiten_place(trial, n, error, UNKNOWN_DEPTHS[d] * UNKNOWN_DEPTHS[d] * power, smooth + k * size);
        // Not even a perfect fit would do better, and deeper features only widen the error.
        if (log_likelihood(trial, n, 0) <= unknown) break;
        unknown = larger_of(unknown, log_likelihood(trial, n, nonnegative_fit(trial.ground, 2, trial.x, n, weights, room)));
      }
  }
  out[0] = ground_alone, out[1] = unknown;
  release(scatter);
  return 0;
}

// The best mixture of the ground, a material's `count` spectra and perhaps a flat one. `out` gets its log likelihood,
// the share that it explains of what the ground alone leaves, the material's weight and the ground's.
KERNEL mix_material(double *place, int n, const double *spectra, int count, int with_flat, double *out) {
  const int strip_size = padded_rows(n) * LANES, most = count + 2;
  double *strip = acquire((strip_size + (size_t)most * (n + 1) + fit_room(most, n)) * sizeof(double));
  double *columns = strip + strip_size, *weights = columns + most * n, *room = weights + most;
  for (int e = 0; e < ERRORS; e++) {
    const Whitened white = whitened_at(place, e, n);
    for (int i = 0; i < n; i++) columns[i] = white.ground[i], columns[(count + 1) * n + i] = white.flat[i];
    for (int first = 0; first < count; first += LANES) {
      load_strip(strip, spectra + first * n, count - first, n);
      whiten_strip(white.root, n, strip, strip);
      for (int lane = 0; lane < least(count - first, LANES); lane++)
        for (int i = 0; i < n; i++) columns[(1 + first + lane) * n + i] = strip[i * LANES + lane];
    }
    const double residual = nonnegative_fit(columns, 1 + count + with_flat, white.x, n, weights, room);
    const double likelihood = log_likelihood(white, n, residual);
    if (e > 0 && !(likelihood > out[0])) continue;
    out[0] = likelihood, out[1] = larger_of(1 - residual / *white.ground_residual, 0), out[2] = 0, out[3] = weights[0];
    for (int i = 1; i <= count; i++) out[2] += weights[i];
  }
  release(strip);
  return 0;
}

// For each spectrum alone, nearly mix_material's log likelihood, in closed form, as if the ground's weight were free.
// With the ground projected out of x, the flat spectrum and the spectrum, which leaves y, f and e, the fit is
// y = a e + c f where both weights are positive, and else y = a e.
KERNEL screen_spectra(double *place, int n, const double *spectra, int count, double *best) {
  const int strip_size = padded_rows(n) * LANES;
  double *strip = acquire((2 * strip_size + 2 * ERRORS * n) * sizeof(double)), *whitened = strip + strip_size;
  struct {
    double *y, *f, gg, yy, yf, ff;
  } across[ERRORS];
  for (int e = 0; e < ERRORS; e++) {
    const Whitened white = whitened_at(place, e, n);
    double *y = whitened + strip_size + 2 * e * n, *f = y + n, gg = dot(white.ground, white.ground, n);
    if (gg == 0) gg = 1;
    const double xg = dot(white.x, white.ground, n) / gg, fg = dot(white.flat, white.ground, n) / gg;
    for (int i = 0; i < n; i++) y[i] = white.x[i] - xg * white.ground[i], f[i] = white.flat[i] - fg * white.ground[i];
    across[e] = (typeof(*across)){y, f, gg, dot(y, y, n), dot(y, f, n), dot(f, f, n)};
  }
  for (int first = 0; first < count; first += LANES) {
    load_strip(strip, spectra + (size_t)first * n, count - first, n);
    for (int e = 0; e < ERRORS; e++) {
      const Whitened white = whitened_at(place, e, n);
      whiten_strip(white.root, n, strip, whitened);
      doubles with_y[2] = {0}, with_f[2] = {0}, with_ground[2] = {0}, with_itself[2] = {0};
      for (int i = 0; i < n; i++) UNROLL for (int j = 0; j < 2; j++) {
        const doubles values = DOUBLES(whitened + i * LANES + j * DOUBLE_LANES);
        with_y[j] += across[e].y[i] * values, with_f[j] += across[e].f[i] * values;
        with_ground[j] += white.ground[i] * values, with_itself[j] += values * values;
      }
      const double yy = across[e].yy, yf = across[e].yf, ff = across[e].ff;
      double likelihoods[LANES];
      _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++) {
        const double ey = ((double *)with_y)[lane], ef = ((double *)with_f)[lane], eg = ((double *)with_ground)[lane];
        const double ee = ((double *)with_itself)[lane] - eg * eg / across[e].gg, determinant = ee * ff - ef * ef;
        const double a = (ey * ff - yf * ef) / determinant, c = (yf * ee - ey * ef) / determinant;
        const double alone = ey > 0 ? ey * ey / ee : 0;
        likelihoods[lane] = log_likelihood(white, n, yy - (((a > 0) & (c > 0)) ? a * ey + c * yf : alone));
      }
      for (int lane = 0; lane < least(count - first, LANES); lane++)
        best[first + lane] = e > 0 ? larger_of(best[first + lane], likelihoods[lane]) : likelihoods[lane];
    }
  }
  release(strip);
  return 0;
}
