// From samples as a file stores them to a panel: converted, transposed, tested for fill and centred.
#include "vector.h"

enum { VALID, NO_DATA, FILL, WILD };
// One value this large in every band is a mark of no-data, such as the largest float.
#define HUGE_SAMPLE 1e17f
#define LONGEST_RUN 480

enum { MISSING = 1, VARIES = 2, NOT_FILL = 4 };
typedef struct {
  float first[LONGEST_RUN], magnitude[LONGEST_RUN], nodata;
  int32_t flags[LONGEST_RUN];
} Evidence;

// How many bands one loop takes, so that it loads and stores the evidence once for them all.
#define GROUP 4

// `band` is its four terms of the recipe.
INLINE float centred(float stored, int p, const float *restrict band, Evidence *restrict seen) {
  float value = stored * band[0] + band[1], size = __builtin_fabsf(value);
  int missing = (stored == seen->nodata) | !(__builtin_fabsf(stored) < __builtin_inff());
  seen->flags[p] |= (missing ? MISSING : 0) | (stored != seen->first[p] ? VARIES : 0) | (stored != band[3] ? NOT_FILL : 0);
  seen->magnitude[p] = size > seen->magnitude[p] ? size : seen->magnitude[p];
  return value - band[2];
}

// Rows of a run are too short for the processor to see them coming.
INLINE void fetch(const void *from, size_t bytes) {
  for (size_t at = 0; at < bytes; at += 64) __builtin_prefetch((const char *)from + at);
}

// The last square along each side overlaps the one before, so that it is whole.
INLINE int square_start(int wanted, int length) { return length > LANES ? least(wanted, length - LANES) : 0; }

// `pixels` has LANES bands from `first` on, of each pixel from `start` on. Past the last of either, that is repeated.
static __attribute__((noinline)) void centre_square(const floats *restrict pixels, int start, int count, int first, int bands,
                                                    const float *restrict recipe, float *restrict panel, int stride,
                                                    Evidence *restrict seen) {
  floats square[LANES];
  UNROLL for (int p = 0; p < LANES; p++) square[p] = pixels[p];
  transpose(square);
  const float *rows = (const float *)square;
  if (count >= LANES && bands >= LANES) {
    recipe += 4 * first, panel += (size_t)first * stride + start;
    INDEPENDENT _Pragma("GCC unroll 1") for (int p = 0; p < LANES; p++)
      UNROLL for (int i = 0; i < LANES; i++) panel[(size_t)i * stride + p] = centred(rows[i * LANES + p], start + p, recipe + 4 * i, seen);
    return;
  }
  for (int i = 0; i < least(bands, LANES); i++)
    for (int p = 0; p < least(count, LANES); p++)
      panel[(first + i) * stride + start + p] = centred(rows[i * LANES + p], start + p, recipe + 4 * (first + i), seen);
}

// Where a band's pixels are side by side, one loop does it all. Otherwise squares of LANES bands are turned first.
#define DEFINE_LOAD(name, type)                                                                                  \
  static void name(const void *samples, int count, int pixel_stride, const int32_t *offsets, int bands,          \
                   const float *restrict recipe, float *restrict panel, int stride, Evidence *restrict seen) {   \
    typedef type stored __attribute__((vector_size(sizeof(type) * LANES), aligned(1), may_alias));               \
    const type *restrict from = samples;                                                                         \
    for (int p = 0; p < count; p++) seen->first[p] = (float)from[offsets[0] + (size_t)p * pixel_stride];         \
    for (int first = 0; first < bands && pixel_stride == 1; first += GROUP) {                                    \
      const type *rows[GROUP];                                                                                   \
      int b[GROUP];                                                                                              \
      UNROLL for (int i = 0; i < GROUP; i++) {                                                                   \
        rows[i] = from + offsets[b[i] = least(first + i, bands - 1)];                                            \
        fetch(from + offsets[least(first + GROUP + i, bands - 1)], count * sizeof(type));                        \
      }                                                                                                          \
      INDEPENDENT for (int p = 0; p < count; p++)                                                                \
        UNROLL for (int i = 0; i < GROUP; i++)                                                                   \
          panel[b[i] * stride + p] = centred((float)rows[i][p], p, recipe + 4 * b[i], seen);                     \
    }                                                                                                            \
    if (pixel_stride == 1) return;                                                                               \
    for (int next = 0; next < count; next += LANES)                                                              \
      for (int first = 0; first < bands; first += LANES) {                                                       \
        int start = square_start(next, count), b = square_start(first, bands);                                   \
        int whole = bands >= LANES && offsets[b + LANES - 1] - offsets[b] == LANES - 1;                          \
        floats square[LANES];                                                                                    \
        UNROLL for (int p = 0; p < LANES; p++) {                                                                 \
          const type *pixel = from + (size_t)least(start + p, count - 1) * pixel_stride;                         \
          __builtin_prefetch(pixel + offsets[b] + (size_t)LANES * pixel_stride);                                 \
          stored values = {0};                                                                                   \
          if (whole) values = *(const stored *)(pixel + offsets[b]);                                             \
          else _Pragma("GCC unroll 1") for (int i = 0; i < LANES; i++)                                           \
            values[i] = pixel[offsets[least(b + i, bands - 1)]];                                                 \
          square[p] = sizeof(type) < 4 ? __builtin_convertvector(__builtin_convertvector(values, ints), floats)  \
                                       : __builtin_convertvector(values, floats);                                \
        }                                                                                                        \
        centre_square(square, start, count, b, bands, recipe, panel, stride, seen);                              \
      }                                                                                                          \
  }

DEFINE_LOAD(load_uint8, uint8_t)
DEFINE_LOAD(load_int8, int8_t)
DEFINE_LOAD(load_uint16, uint16_t)
DEFINE_LOAD(load_int16, int16_t)
DEFINE_LOAD(load_uint32, uint32_t)
DEFINE_LOAD(load_int32, int32_t)
DEFINE_LOAD(load_float32, float)
DEFINE_LOAD(load_float64, double)

// In the order of SAMPLE_ARRAYS in pack.ts.
static __typeof__(load_uint8) *const LOADS[] = {load_uint8,  load_int8,  load_uint16,  load_int16,
                                                load_uint32, load_int32, load_float32, load_float64};

// `recipe` has four terms for each band: gain, offset, centre, and the stored value of the fill spectrum.
// A pixel with a value past `limit` is wild. The valid pixels end up side by side, over a last row of ones.
// Returns how many there are.
KERNEL pack(const void *samples, int type, int count, int pixel_stride, const int32_t *offsets, int bands,
            const float *recipe, double nodata, double limit, float *panel, int stride, uint8_t *verdicts,
            float *largest) {
  Evidence seen;
  seen.nodata = (float)nodata;
  for (int p = 0; p < count; p++) seen.magnitude[p] = 0, seen.flags[p] = 0;
  LOADS[type](samples, count, pixel_stride, offsets, bands, recipe, panel, stride, &seen);
  int kept = 0;
  for (int p = 0; p < count; p++) {
    int flags = seen.flags[p], flat = bands > 2 && !(flags & VARIES);
    if (flags & MISSING || (flat && __builtin_fabsf(seen.first[p]) >= HUGE_SAMPLE)) verdicts[p] = NO_DATA;
    else if (flat || !(flags & NOT_FILL)) verdicts[p] = FILL;
    else verdicts[p] = seen.magnitude[p] > (float)limit ? WILD : VALID;
    if (verdicts[p] != VALID) continue;
    if (seen.magnitude[p] > *largest) *largest = seen.magnitude[p];
    panel[bands * stride + kept] = 1;
    seen.flags[kept++] = p;
  }
  if (kept < count)
    for (float *row = panel; row < panel + bands * stride; row += stride)
      for (int p = 0; p < kept; p++) row[p] = row[seen.flags[p]];
  return kept;
}

KERNEL copy_columns(const float *from, int from_stride, const int32_t *columns, int count, int rows, float *to,
                    int to_stride) {
  for (int i = 0; i < rows; i++, from += from_stride, to += to_stride)
    for (int p = 0; p < count; p++) to[p] = from[columns[p]];
  return 0;
}
