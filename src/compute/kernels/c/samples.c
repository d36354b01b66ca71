// Undoes what files do to samples so that they compress well, and moves them between blocks.
#include "vector.h"

INLINE void join_planes_of(int size, const uint8_t *restrict planes, int count, int is_reversed, uint8_t *restrict to) {
  const uint8_t *plane[8];
  UNROLL for (int byte = 0; byte < size; byte++) plane[byte] = planes + (size_t)(is_reversed ? size - 1 - byte : byte) * count;
  for (size_t i = 0; i < (size_t)count; i++) UNROLL for (int byte = 0; byte < size; byte++) to[i * size + byte] = plane[byte][i];
}

// Each of `rows` holds the first bytes of its `count` samples, then their second, and so on; or the last bytes first.
KERNEL join_planes(const uint8_t *from, int size, int rows, int count, int is_reversed, uint8_t *to) {
  for (int row = 0; row < rows; row++, from += (size_t)size * count, to += (size_t)size * count)
    if (size == 2) join_planes_of(2, from, count, is_reversed, to);
    else if (size == 4) join_planes_of(4, from, count, is_reversed, to);
    else if (size == 8) join_planes_of(8, from, count, is_reversed, to);
    else __builtin_memcpy(to, from, count);
  return 0;
}

#define SUM_ROWS(type)                                                                \
  for (type *row = values; rows-- > 0; row += count)                                  \
    if (step > 1) for (int i = step; i < count; i++) row[i] += row[i - step];         \
    else for (type total = 0, *at = row; at < row + count; at++) *at = total += *at;

// In each of `rows`, adds to every integer of `size` bytes the one `step` before it.
KERNEL undo_differences(void *values, int size, int rows, int count, int step) {
  if (size == 1) { SUM_ROWS(uint8_t) }
  else if (size == 2) { SUM_ROWS(uint16_t) }
  else if (size == 4) { SUM_ROWS(uint32_t) }
  else { SUM_ROWS(uint64_t) }
  return 0;
}

// Copies `sheets` x `runs` runs of `length` bytes. Starts and gaps are in bytes, and a gap may be negative.
KERNEL copy_runs(int sheets, int runs, int length, const uint8_t *from, int from_start, int from_sheet_gap, int from_gap,
                 uint8_t *to, int to_start, int to_sheet_gap, int to_gap) {
  for (ptrdiff_t sheet = 0; sheet < sheets; sheet++)
    for (ptrdiff_t run = 0; run < runs; run++)
      __builtin_memcpy(to + (to_start + sheet * to_sheet_gap + run * to_gap),
                       from + (from_start + sheet * from_sheet_gap + run * from_gap), length);
  return 0;
}
