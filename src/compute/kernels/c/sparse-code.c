// For each pixel:  minimise s'Hs/2 - b's + lambda |s|,  by accelerated proximal gradient with restarts.
// A batch of pixels shares each product with H, and one that has converged gives its place to the next.
#include "vector.h"

#define BATCH_VECTORS 2
#define BATCH (BATCH_VECTORS * DOUBLE_LANES)
#define EACH_SLOT for (int slot = 0; slot < BATCH; slot++)

typedef double Row[BATCH];
typedef struct {
  int atoms, by_entry, nonnegative;
  double step, lambda;
  const double *h;
  Row *b, *s, *ahead, *next;
} Batch;

// One atom's share of the dual norm: its square for the column model, whose root the caller takes.
INLINE double add_to_dual(const Batch *batch, double dual, double value) {
  value = batch->nonnegative ? (value > 0 ? value : 0) : __builtin_fabs(value);
  return batch->by_entry ? (value > dual ? value : dual) : dual + value * value;
}

// next = b - H ahead
static void descent(const Batch *batch) {
  const int atoms = batch->atoms;
  for (int i = 0; i < atoms; i += 4) {
    doubles total[4][BATCH_VECTORS];
    const double *h[4];
    UNROLL for (int r = 0; r < 4; r++) {
      h[r] = batch->h + least(i + r, atoms - 1) * atoms;
      UNROLL for (int v = 0; v < BATCH_VECTORS; v++) total[r][v] = DOUBLES(batch->b[i + r] + v * DOUBLE_LANES);
    }
    for (int k = 0; k < atoms; k++)
      UNROLL for (int r = 0; r < 4; r++) UNROLL for (int v = 0; v < BATCH_VECTORS; v++)
        total[r][v] -= h[r][k] * DOUBLES(batch->ahead[k] + v * DOUBLE_LANES);
    UNROLL for (int r = 0; r < 4; r++) UNROLL for (int v = 0; v < BATCH_VECTORS; v++)
      DOUBLES(batch->next[i + r] + v * DOUBLE_LANES) = total[r][v];
  }
}

// Takes a step from `ahead` along `next`, and leaves in `moved` the squared length of that step.
static void advance(const Batch *batch, double *restrict momentum, double *restrict moved) {
  Row *restrict next = batch->next, *restrict ahead = batch->ahead, *restrict s = batch->s;
  const double step = batch->step, cut = step * batch->lambda, entry_cut = batch->by_entry ? cut : 0;
  const double keep_negative = batch->nonnegative ? 0 : 1;
  Row scale = {0}, against = {0}, carry;
  for (int i = 0; i < batch->atoms; i++) EACH_SLOT {
    double value = ahead[i][slot] + step * next[i][slot], above = value - entry_cut, below = value + entry_cut;
    next[i][slot] = (above > 0 ? above : 0) + keep_negative * (below < 0 ? below : 0);
    scale[slot] += next[i][slot] * next[i][slot];
  }
  const double column_cut = cut - entry_cut;
  EACH_SLOT {
    double kept = 1 - column_cut / __builtin_sqrt(scale[slot] + 1e-300);
    scale[slot] = kept > 0 ? kept : 0;
    moved[slot] = 0;
  }
  for (int i = 0; i < batch->atoms; i++) EACH_SLOT {
    double value = next[i][slot] *= scale[slot], back = ahead[i][slot] - value;
    moved[slot] += back * back;
    against[slot] += back * (value - s[i][slot]);
  }
  EACH_SLOT {
    double t = against[slot] > 0 ? 1 : momentum[slot];
    momentum[slot] = (1 + __builtin_sqrt(1 + 4 * t * t)) / 2;
    carry[slot] = (t - 1) / momentum[slot];
  }
  for (int i = 0; i < batch->atoms; i++) EACH_SLOT {
    ahead[i][slot] = next[i][slot] + carry[slot] * (next[i][slot] - s[i][slot]);
    s[i][slot] = next[i][slot];
  }
}

// `s` holds the starting point and receives the answer, zero past `count`. `report` receives the sum of |s|
// and the largest dual norm of b - H s at the starting point. Returns the number of active pixels.
KERNEL sparse_code(const double *h, int atoms, double step, double lambda, int by_entry, int nonnegative,
                   double tolerance, int iterations, const float *b, float *s, int stride, int count, double *report) {
  int padded = round_up(atoms, 4), active = 0, waiting = 0, pixel[BATCH], age[BATCH];
  Row *rows = acquire(4 * padded * sizeof(Row)), momentum, moved;
  for (int i = 0; i < 4 * padded; i++) EACH_SLOT rows[i][slot] = 0;
  const Batch batch = {atoms, by_entry, nonnegative, step, lambda, h, rows, rows + padded, rows + 2 * padded, rows + 3 * padded};
  const double enough = tolerance * lambda * step, bar = by_entry ? lambda : lambda * lambda;
  double penalty = 0, worst = 0;
  EACH_SLOT pixel[slot] = -1, momentum[slot] = 1, age[slot] = 0;
  for (;;) {
    int busy = 0;
    EACH_SLOT {
      for (; pixel[slot] < 0 && waiting < count; waiting++) {
        double dual = 0;
        int started = 0;
        for (int i = 0; i < atoms; i++) {
          dual = add_to_dual(&batch, dual, b[i * stride + waiting]);
          started |= s[i * stride + waiting] != 0;
        }
        if (dual <= bar && !started) continue;
        active += dual > bar;
        pixel[slot] = waiting, momentum[slot] = 1, age[slot] = 0;
        for (int i = 0; i < atoms; i++) {
          batch.b[i][slot] = b[i * stride + waiting];
          batch.s[i][slot] = batch.ahead[i][slot] = s[i * stride + waiting];
        }
      }
      busy |= pixel[slot] >= 0;
    }
    if (!busy) break;
    descent(&batch);
    EACH_SLOT if (pixel[slot] >= 0 && age[slot] == 0) {
      double dual = 0;
      for (int i = 0; i < atoms; i++) dual = add_to_dual(&batch, dual, batch.next[i][slot]);
      if (dual > worst) worst = dual;
    }
    advance(&batch, momentum, moved);
    EACH_SLOT if (pixel[slot] >= 0 && (++age[slot] >= iterations || !(moved[slot] > enough * enough))) {
      double size = 0;
      for (int i = 0; i < atoms; i++) {
        double value = s[i * stride + pixel[slot]] = (float)batch.s[i][slot];
        size += by_entry ? __builtin_fabs(value) : value * value;
      }
      penalty += by_entry ? size : __builtin_sqrt(size);
      pixel[slot] = -1;
    }
  }
  for (int i = 0; i < atoms; i++)
    for (int p = count; p < stride; p++) s[i * stride + p] = 0;
  report[0] = penalty;
  report[1] = by_entry ? worst : __builtin_sqrt(worst);
  release(rows);
  return active;
}
