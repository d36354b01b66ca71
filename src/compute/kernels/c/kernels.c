// All the kernels as one unit, compiled once for each instruction set. TABLE names that copy.
#include "algebra.c"
#include "eigen.c"
#include "gram.c"
#include "inflate.c"
#include "iterates.c"
#include "multiply.c"
#include "pack.c"
#include "pixel-norms.c"
#include "pixel-sample.c"
#include "quick-look.c"
#include "samples.c"
#include "scores.c"
#include "sparse-code.c"
#include "tiles.c"
// The first of these builds on algebra.c, and the others on it.
#include "least-squares.c"
#include "cloud.c"
#include "hypotheses.c"
// These build on gram.c and multiply.c.
#include "integer-gram.c"
#include "integer-norms.c"

#ifdef TABLE
#define A(i) arguments[i].array
#define N(i) arguments[i].number
#define DEFINE_CALL(name, ...) \
  static int call_##name(const Argument *arguments) { return name(__VA_ARGS__); }
EACH_KERNEL(DEFINE_CALL)

#define ENTRY(name, ...) {#name, call_##name},
const Kernel TABLE[] = {EACH_KERNEL(ENTRY){0}};
#endif
