// What the report takes from every pixel: reduced images, chips, levels and their clusters; and its packed spectra.
//
// A strip is `rows` whole rows of `width`, from row `top` of the scene. A cell stands for `factor` x `factor` pixels,
// and arrays of cells begin at the row of cells in which the strip does.
#include "vector.h"

#define TOP_LEVEL 255
#define SPECTRUM_GAP 0xffff
// Some loops take so many values through one simple step after another. Fused, the compiler gives them branches.
#define STAGED 256

// `range` holds the least and the greatest finite value so far.
KERNEL widen_range(const float *values, int count, float *range) {
  float low[4 * LANES], high[4 * LANES];
  for (int lane = 0; lane < 4 * LANES; lane++) low[lane] = range[0], high[lane] = range[1];
  for (; count > 0; count -= 4 * LANES, values += 4 * LANES)
    for (int lane = 0; lane < least(count, 4 * LANES); lane++) {
      float value = values[lane];
      low[lane] = ((value < low[lane]) & (value > -__builtin_inff())) ? value : low[lane];
      high[lane] = ((value > high[lane]) & (value < __builtin_inff())) ? value : high[lane];
    }
  for (int lane = 0; lane < 4 * LANES; lane++) {
    if (low[lane] < range[0]) range[0] = low[lane];
    if (high[lane] > range[1]) range[1] = high[lane];
  }
  return 0;
}

// Gives the finite ones of `draws` values, and returns their number.
KERNEL draw_finite(const float *values, int count, int draws, float *drawn) {
  int kept = 0;
  for (int i = 0; count > 0 && i < draws; i++) {
    // Steps of the golden ratio cover an image evenly, whatever its width. Fused with the difference below, the product
    // would round differently from one processor to another.
    volatile double turns = i * 0.6180339887498949;
    drawn[kept] = values[(int)((turns - (int)turns) * count)];
    kept += __builtin_isfinite(drawn[kept]);
  }
  return kept;
}

// Keeps each cell's highest score, and where the first such lies, counted along the cell's rows.
KERNEL pool_highest(const float *restrict strip, int width, int top, int rows, int factor, float *restrict highest,
                    int32_t *restrict offsets) {
  int cells = (width + factor - 1) / factor;
  for (int row = top; row < top + rows; row++, strip += width) {
    // One column of every cell at a time, so that nothing waits on the step before.
    for (int column = 0; column < factor; column++) {
      int offset = row % factor * factor + column, reached = (width - column + factor - 1) / factor;
      for (size_t cell = 0; cell < (size_t)reached; cell++) {
        float score = strip[cell * factor + column];
        int rises = -(score > highest[cell]);
        offsets[cell] = (offset & rises) | (offsets[cell] & ~rises);
        highest[cell] = score > highest[cell] ? score : highest[cell];
      }
    }
    if ((row + 1) % factor == 0) highest += cells, offsets += cells;
  }
  return 0;
}

// Whether no cell within two is higher. Of equals, the first counts.
INLINE int is_summit(const float *highest, int width, int height, int cell) {
  int x = cell % width, y = cell / width;
  for (int row = y < 2 ? 0 : y - 2; row < least(height, y + 3); row++)
    for (int other = row * width + (x < 2 ? 0 : x - 2); other < row * width + least(width, x + 3); other++)
      if (highest[other] > highest[cell] || (highest[other] == highest[cell] && other < cell)) return 0;
  return 1;
}

// Lists the `most` highest summits that do not pass the threshold, highest first, and returns their number.
KERNEL list_summits(const float *highest, int width, int height, double threshold, int most, int32_t *best) {
  int count = 0;
  float floor = -__builtin_inff();
  for (int cell = 0; most > 0 && cell < width * height; cell++) {
    if (highest[cell] <= floor || highest[cell] > threshold || !is_summit(highest, width, height, cell)) continue;
    count = least(count + 1, most);
    int at = count - 1;
    for (; at > 0 && highest[best[at - 1]] < highest[cell]; at--) best[at] = best[at - 1];
    best[at] = cell;
    if (count == most) floor = highest[best[most - 1]];
  }
  return count;
}

// home + ceil((score - anchor) per_score), held to the levels from 1; or 0 for NaN and minus infinity.
KERNEL to_levels(const float *restrict scores, int count, double anchor, int home, double per_score,
                 uint8_t *restrict levels) {
  double lowest = 1 - home, highest = TOP_LEVEL - home, held[STAGED];
  for (; count > 0; count -= STAGED, scores += STAGED, levels += STAGED) {
    int length = least(count, STAGED);
    for (int i = 0; i < length; i++) {
      double steps = (scores[i] - anchor) * per_score, floor = steps > -__builtin_inf() ? lowest : lowest - 1;
      held[i] = steps > floor ? steps : floor;
    }
    for (int i = 0; i < length; i++) held[i] = held[i] < highest ? held[i] : highest;
    for (int i = 0; i < length; i++) {
      double whole = (int)held[i];
      levels[i] = home + (int)(whole + (whole < held[i] ? 1.0 : 0.0));
    }
  }
  return 0;
}

KERNEL tally_levels(const uint8_t *levels, int count, double *counts) {
  // Neighbours often share a level, and one tally would wait for its own last store.
  uint32_t tallies[4][TOP_LEVEL + 1] = {0};
  int i = 0;
  for (; i + 4 <= count; i += 4) UNROLL for (int k = 0; k < 4; k++) tallies[k][levels[i + k]]++;
  for (; i < count; i++) tallies[0][levels[i]]++;
  for (int level = 0; level <= TOP_LEVEL; level++)
    counts[level] += tallies[0][level] + tallies[1][level] + tallies[2][level] + tallies[3][level];
  return 0;
}

// Keeps those of the `held` pixels that are above the level `floor`, adds the strip's, and returns how many there now
// are. Offsets count along rows that are one pixel too wide, so that no row's end touches the next one's start.
KERNEL hold_above(const float *strip, const uint8_t *strip_levels, int width, int top, int rows, int floor, int held,
                  double *offsets, float *scores, uint8_t *levels) {
  int count = 0;
  for (int i = 0; i < held; i++) {
    offsets[count] = offsets[i], scores[count] = scores[i], levels[count] = levels[i];
    count += levels[i] > floor;
  }
  for (int row = top; row < top + rows; row++, strip += width, strip_levels += width)
    for (int left = 0; left < width; left += STAGED) {
      int columns[STAGED], found = 0;
      for (int column = left; column < least(width, left + STAGED); column++)
        columns[found] = column, found += strip_levels[column] > floor;
      for (int i = 0; i < found; i++, count++) {
        offsets[count] = row * (width + 1.0) + columns[i];
        scores[count] = strip[columns[i]], levels[count] = strip_levels[columns[i]];
      }
    }
  return count;
}

INLINE int root_of(int32_t *parents, int pixel) {
  for (; parents[pixel] != pixel; pixel = parents[pixel]) parents[pixel] = parents[parents[pixel]];
  return pixel;
}

// Joins the pixels that `hold_above` gave from the highest level down, so that one pass gives `counts`: for each level,
// the clusters above it that have `min_pixels`. Each pixel of a smaller cluster above `home` gets that cluster's root
// in `small`.
KERNEL count_clusters(const double *offsets, const uint8_t *levels, int held, int width, int home, int min_pixels,
                      int32_t *counts, int32_t *small) {
  // Two pixels that touch. Links are chained by the lower of their two levels.
  typedef struct { int32_t a, b, next; } Link;
  int32_t *parents = acquire((size_t)held * (2 * sizeof(int32_t) + 4 * sizeof(Link))), *sizes = parents + held;
  Link *links = (Link *)(sizes + held);
  int first[TOP_LEVEL + 1], pixels[TOP_LEVEL + 1] = {0}, linked = 0, large = 0;
  for (int level = 0; level <= TOP_LEVEL; level++) first[level] = -1;
  for (int i = 0, up_left = 0; i < held; i++) {
    parents[i] = i, sizes[i] = 1, pixels[levels[i]]++;
    int touching[4], count = 0;
    if (i > 0 && offsets[i - 1] == offsets[i] - 1) touching[count++] = i - 1;
    while (offsets[up_left] < offsets[i] - width - 2) up_left++;
    for (int above = up_left; offsets[above] <= offsets[i] - width; above++) touching[count++] = above;
    while (count-- > 0) {
      int level = least(levels[touching[count]], levels[i]);
      links[linked] = (Link){touching[count], i, first[level]};
      first[level] = linked++;
    }
  }
  for (int level = TOP_LEVEL; level >= 0; level--) {
    counts[level] = large;
    for (int i = 0; level == home && i < held; i++)
      if (levels[i] > home && sizes[root_of(parents, i)] < min_pixels) small[i] = root_of(parents, i);
    if (min_pixels <= 1) large += pixels[level];
    for (int link = first[level]; link >= 0; link = links[link].next) {
      int a = root_of(parents, links[link].a), b = root_of(parents, links[link].b);
      if (a == b) continue;
      large -= (sizes[a] >= min_pixels) + (sizes[b] >= min_pixels);
      parents[a] = b, sizes[b] += sizes[a];
      large += sizes[b] >= min_pixels;
    }
  }
  release(parents);
  return 0;
}

// Copies what a strip, of `size` bytes a pixel, has of each of `count` squares. `corners` are their rows and columns.
KERNEL cut_chips(const uint8_t *strip, int size, int width, int top, int rows, const int32_t *corners, int count,
                 int side, uint8_t *chips) {
  for (; count-- > 0; corners += 2, chips += side * side * size) {
    int left = corners[1] < 0 ? 0 : corners[1], length = least(width, corners[1] + side) - left;
    for (int row = corners[0] < top ? top : corners[0]; length > 0 && row < least(top + rows, corners[0] + side); row++)
      __builtin_memcpy(chips + ((row - corners[0]) * side + left - corners[1]) * size,
                       strip + ((size_t)(row - top) * width + left) * size, length * size);
  }
  return 0;
}

// The mean of the valid pixels on each cell's diagonal, in a scene of `height` rows. Until a row of cells is whole,
// `means` holds its sums, and `counts` how many pixels each has.
KERNEL mean_diagonals(const float *restrict strip, int width, int top, int rows, int factor, int height,
                      float *restrict means, float *restrict counts) {
  size_t cells = (width + factor - 1) / factor;
  for (int row = top; row < top + rows; row++, strip += width) {
    for (size_t cell = 0; cell < cells; cell++) {
      float value = strip[least(width - 1, cell * factor + row % factor)];
      means[cell] += value == value ? value : 0;
      counts[cell] += value == value ? 1.0f : 0;
    }
    if ((row + 1) % factor != 0 && row + 1 != height) continue;
    for (size_t cell = 0; cell < cells; cell++) means[cell] /= counts[cell], counts[cell] = 0;
    means += cells;
  }
  return 0;
}

// Adds one channel to an image. `tones` has the bits for NaN, and then those for each step up to `last`. A value's
// step is (value - low) per_value.
KERNEL paint_channel(const float *restrict values, int count, double low, double per_value,
                     const uint16_t *restrict tones, int last, uint16_t *restrict image) {
  double held[STAGED];
  int32_t steps[STAGED];
  for (; count > 0; count -= STAGED, values += STAGED, image += STAGED) {
    int length = least(count, STAGED);
    for (int i = 0; i < length; i++) {
      double step = (values[i] - low) * per_value, floor = step == step ? 0.0 : -1.0;
      held[i] = step > floor ? step : floor;
    }
    for (int i = 0; i < length; i++) held[i] = held[i] < last ? held[i] : last;
    for (int i = 0; i < length; i++) steps[i] = 1 + (int)held[i];
    for (int i = 0; i < length; i++) image[i] |= tones[steps[i]];
  }
  return 0;
}

// The values at `bands` as words, each of which stands for scale[0] + scale[1] x word. What is not finite is a gap.
KERNEL pack_spectrum(const double *values, const int32_t *bands, int count, uint16_t *words, double *scale) {
  double low = __DBL_MAX__, high = -__DBL_MAX__;
  for (int i = 0; i < count; i++) {
    double value = values[bands[i]];
    if (!__builtin_isfinite(value)) continue;
    low = value < low ? value : low, high = value > high ? value : high;
  }
  double step = high > low ? (high - low) / (SPECTRUM_GAP - 1) : 1;
  for (int i = 0; i < count; i++) {
    double value = values[bands[i]], word = (value - low) / step + 0.5;
    words[i] = !__builtin_isfinite(value) ? SPECTRUM_GAP : word < SPECTRUM_GAP ? (int)word : 0;
  }
  scale[0] = low, scale[1] = step;
  return 0;
}
