// The table of kernels. They check nothing: the TypeScript beside this folder sizes every array.
//
// A panel is a float32 matrix with a row for each band and a column for each pixel. Its stride is a
// multiple of 48, and a kernel may read and write the columns between its count and its stride.
#pragma once
#include <stddef.h>
#include <stdint.h>

// Each kernel and its arguments, which are arrays (A) and numbers (N), by position.
#define EACH_KERNEL(X)                                                                             \
  X(join_planes, A(0), N(1), N(2), N(3), N(4), A(5))                                               \
  X(undo_differences, A(0), N(1), N(2), N(3), N(4))                                                \
  X(copy_runs, N(0), N(1), N(2), A(3), N(4), N(5), N(6), A(7), N(8), N(9), N(10))                  \
  X(inflate, A(0), A(1), N(2), A(3), N(4))                                                         \
  X(pack, A(0), N(1), N(2), N(3), A(4), N(5), A(6), N(7), N(8), A(9), N(10), A(11), A(12))         \
  X(gather_pixels, A(0), N(1), A(2), N(3), A(4), N(5), A(6))                                       \
  X(tally_bands, A(0), N(1), A(2), N(3), A(4), A(5), N(6), N(7), A(8), A(9), A(10))                \
  X(copy_columns, A(0), N(1), A(2), N(3), N(4), A(5), N(6))                                        \
  X(gram, A(0), N(1), N(2), N(3), N(4), A(5))                                                      \
  X(cross, A(0), N(1), A(2), N(3), N(4), N(5), A(6))                                               \
  X(make_slabs, A(0), N(1), N(2), A(3), A(4))                                                      \
  X(multiply, A(0), A(1), N(2), A(3), N(4), N(5), N(6), A(7), N(8), A(9))                          \
  X(integer_gram, A(0), N(1), N(2), N(3), A(4), N(5), A(6))                                        \
  X(make_pair_slabs, A(0), N(1), N(2), A(3), A(4))                                                 \
  X(integer_norms, A(0), A(1), N(2), A(3), N(4), N(5), N(6), A(7), A(8), N(9), A(10))              \
  X(dual_norms, A(0), N(1), N(2), N(3), N(4), N(5), N(6), N(7), A(8), A(9))                        \
  X(positive_mean, A(0), N(1), N(2), N(3), A(4), A(5))                                             \
  X(over_residual, A(0), A(1), N(2), N(3), N(4), N(5), A(6))                                       \
  X(list_differing, A(0), A(1), N(2), N(3), A(4))                                                  \
  X(clip_to_shares, A(0), N(1))                                                                    \
  X(select_rank, A(0), N(1), N(2))                                                                 \
  X(sparse_code, A(0), N(1), N(2), N(3), N(4), N(5), N(6), N(7), A(8), A(9), N(10), N(11), A(12))  \
  X(mahalanobis, A(0), N(1), N(2), A(3), N(4), A(5))                                               \
  X(median_row, A(0), N(1), N(2), A(3))                                                            \
  X(weigh_place, A(0), A(1), N(2), A(3), N(4), A(5), N(6), A(7), N(8), A(9), N(10), A(11), A(12))  \
  X(mix_material, A(0), N(1), A(2), N(3), N(4), A(5))                                              \
  X(screen_spectra, A(0), N(1), A(2), N(3), A(4))                                                  \
  X(bin_pixels, A(0), N(1), N(2), N(3), A(4), A(5), A(6), N(7), A(8))                              \
  X(centre_cloud, A(0), N(1), N(2), A(3))                                                          \
  X(add_picked, A(0), N(1), A(2), N(3), N(4), A(5))                                                \
  X(add_picked_squares, A(0), N(1), A(2), N(3), N(4), A(5))                                        \
  X(rows_above, A(0), N(1), N(2), A(3))                                                            \
  X(split_at_rank, A(0), A(1), N(2), N(3))                                                         \
  X(add_moments, A(0), N(1), A(2))                                                                 \
  X(halve, A(0), N(1), N(2), N(3), A(4))                                                           \
  X(encode_tiles, A(0), N(1), N(2), N(3), N(4), A(5), A(6), A(7))                                  \
  X(count_scores, A(0), N(1), A(2))                                                                \
  X(sum_from_top, A(0), N(1))                                                                      \
  X(find_runs, A(0), N(1), N(2), N(3), A(4))                                                       \
  X(claim_runs, A(0), N(1), A(2), N(3), N(4), A(5), A(6))                                          \
  X(clear_outside_runs, A(0), N(1), A(2), N(3), A(4), N(5))                                        \
  X(step_residual, A(0), A(1), A(2), N(3), N(4), N(5), A(6), A(7), A(8))                           \
  X(step_coefficients, A(0), A(1), N(2), N(3), N(4), N(5), N(6), N(7), A(8), A(9), A(10))          \
  X(widen_range, A(0), N(1), A(2))                                                                 \
  X(draw_finite, A(0), N(1), N(2), A(3))                                                           \
  X(pool_highest, A(0), N(1), N(2), N(3), N(4), A(5), A(6))                                        \
  X(list_summits, A(0), N(1), N(2), N(3), N(4), A(5))                                              \
  X(to_levels, A(0), N(1), N(2), N(3), N(4), A(5))                                                 \
  X(tally_levels, A(0), N(1), A(2))                                                                \
  X(hold_above, A(0), A(1), N(2), N(3), N(4), N(5), N(6), A(7), A(8), A(9))                        \
  X(count_clusters, A(0), A(1), N(2), N(3), N(4), N(5), A(6), A(7))                                \
  X(cut_chips, A(0), N(1), N(2), N(3), N(4), A(5), N(6), N(7), A(8))                               \
  X(mean_diagonals, A(0), N(1), N(2), N(3), N(4), N(5), A(6), A(7))                                \
  X(paint_channel, A(0), N(1), N(2), N(3), A(4), N(5), A(6))                                       \
  X(pack_spectrum, A(0), A(1), N(2), A(3), A(4))                                                   \
  X(rescale, A(0), N(1), N(2), N(3), N(4), A(5), A(6), A(7))                                       \
  X(product, A(0), A(1), N(2), N(3), N(4), A(5))                                                   \
  X(dot_rows, A(0), A(1), N(2), N(3), N(4), A(5))                                                  \
  X(row_lengths, A(0), N(1), N(2), A(3))                                                           \
  X(add_multiple, A(0), A(1), N(2), N(3), A(4))                                                    \
  X(mirror, A(0), N(1), N(2), A(3))                                                                \
  X(orthonormalize, A(0), N(1), N(2))                                                              \
  X(cholesky, A(0), N(1))                                                                          \
  X(eigen, A(0), N(1), A(2))

typedef union {
  void *array;
  double number;
} Argument;

// A table of these ends with one that has no name.
typedef struct {
  const char *name;
  int (*call)(const Argument *arguments);
} Kernel;

// Working memory, aligned to a cache line. A kernel takes at most one block at a time.
void *acquire(size_t bytes);
void release(void *block);
