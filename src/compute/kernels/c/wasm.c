// The WebAssembly module. JavaScript lays out the arguments, and working memory follows them.
#include "kernels.c"

#define PAGE 65536
static size_t top;

// Makes the memory at least `bytes` long, and puts working memory after that.
KERNEL reserve(size_t bytes) {
  size_t pages = (bytes + PAGE - 1) / PAGE, held = __builtin_wasm_memory_size(0);
  if (pages > held && __builtin_wasm_memory_grow(0, pages - held) == (size_t)-1) __builtin_trap();
  top = bytes;
  return 0;
}

void *acquire(size_t bytes) {
  size_t start = (top + 63) / 64 * 64;
  reserve(start + bytes);
  return (void *)start;
}

void release(void *block) { top = (size_t)block; }
