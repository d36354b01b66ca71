// The Node-API addon: an object of kernels for each instruction set that this processor has, best first.
#include <node_api.h>
#include <stdlib.h>

#include "kernels.h"

#define MOST_ARGUMENTS 16

void *acquire(size_t bytes) {
  void *block;
  if (posix_memalign(&block, 64, bytes + 64)) napi_fatal_error("hsdemix", NAPI_AUTO_LENGTH, "out of memory", NAPI_AUTO_LENGTH);
  return block;
}

void release(void *block) { free(block); }

static napi_value call(napi_env env, napi_callback_info info) {
  size_t count = MOST_ARGUMENTS;
  napi_value values[MOST_ARGUMENTS], result;
  Argument arguments[MOST_ARGUMENTS] = {0};
  void *kernel;
  napi_get_cb_info(env, info, &count, values, NULL, &kernel);
  for (size_t i = 0; i < count && i < MOST_ARGUMENTS; i++)
    if (napi_get_value_double(env, values[i], &arguments[i].number) != napi_ok)
      napi_get_typedarray_info(env, values[i], NULL, NULL, &arguments[i].array, NULL, NULL);
  napi_create_int32(env, ((const Kernel *)kernel)->call(arguments), &result);
  return result;
}

static void offer(napi_env env, napi_value exports, const char *instructions, const Kernel *table) {
  napi_value kernels, function;
  napi_create_object(env, &kernels);
  for (const Kernel *kernel = table; kernel->name; kernel++) {
    napi_create_function(env, kernel->name, NAPI_AUTO_LENGTH, call, (void *)kernel, &function);
    napi_set_named_property(env, kernels, kernel->name, function);
  }
  napi_set_named_property(env, exports, instructions, kernels);
}

extern const Kernel avx512vnni[], avx512[], avx2[], portable[];

NAPI_MODULE_INIT() {
#if defined(__x86_64__)
  int has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                   __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (has_avx512 && __builtin_cpu_supports("avx512vnni")) offer(env, exports, "avx512vnni", avx512vnni);
  if (has_avx512) offer(env, exports, "avx512", avx512);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) offer(env, exports, "avx2", avx2);
#endif
  offer(env, exports, "portable", portable);
  return exports;
}
