// A sample of a scene's pixels, each with its bands side by side: drawing it, and summing it up.
#include "vector.h"

// A few pixels at a time, so that both sides stay in the cache whatever the interleave.
#define GATHER(type)                                                                              \
  for (int first = 0; first < count; first += 16)                                                 \
    for (int band = 0; band < bands; band++)                                                      \
      for (int p = first; p < least(first + 16, count); p++)                                      \
        to[(size_t)p * bands + band] = (float)((const type *)samples)[(size_t)starts[p] + offsets[band]]; \
  return 0

// to[p][band] = samples[starts[p] + offsets[band]]. The types are in the order of SAMPLE_ARRAYS in pack.ts.
KERNEL gather_pixels(const void *samples, int type, const int32_t *starts, int count, const int32_t *offsets, int bands,
                     float *to) {
  switch (type) {
    case 0: GATHER(uint8_t);
    case 1: GATHER(int8_t);
    case 2: GATHER(uint16_t);
    case 3: GATHER(int16_t);
    case 4: GATHER(uint32_t);
    case 5: GATHER(int32_t);
    case 6: GATHER(float);
    default: GATHER(double);
  }
}

// Of the listed pixels' stored values that are data, and whose magnitude after gain and offset is within `limit`:
// adds each band's to `totals` and `counts`, and gives each pixel's largest magnitude.
KERNEL tally_bands(const float *values, int bands, const int32_t *pixels, int count, const double *gains,
                   const double *offsets, double nodata, double limit, double *restrict totals, double *restrict counts,
                   double *restrict peaks) {
  double *restrict sizes = acquire((size_t)bands * sizeof(double));
  for (int p = 0; p < count; p++) {
    const float *pixel = values + (size_t)pixels[p] * bands;
    for (int band = 0; band < bands; band++) {
      double stored = pixel[band], size = __builtin_fabs(stored * gains[band] + offsets[band]);
      int is_counted = (stored != nodata) & (size <= limit);
      totals[band] += is_counted ? stored : 0;
      counts[band] += is_counted ? 1 : 0;
      sizes[band] = is_counted ? size : 0;
    }
    double peak = 0;
    for (int band = 0; band < bands; band++) peak = sizes[band] > peak ? sizes[band] : peak;
    peaks[p] = peak;
  }
  release(sizes);
  return 0;
}
