// A zlib stream (RFC 1950 and 1951) of a tile of samples. In a layer's tiles a search for matches finds little but
// runs of one value, so this looks for nothing else, and gives the other bytes one Huffman code. It builds on inflate.c.
#include "vector.h"

#define SHORTEST_MATCH 3
#define LONGEST_MATCH 258
// Four literals and the bits left over from the last ones then fit in 64 bits.
#define LONGEST_WRITTEN 14
// The code in which a block's header gives the lengths of the others' codes, and its symbol for 11 to 138 zeros.
#define HEADER_SYMBOLS 19
#define LONGEST_HEADER_CODE 7
#define MANY_ZEROS 18
#define LONGEST_STORED 65535

typedef struct {
  uint8_t *at;
  uint64_t pending;
  unsigned count;
} Bits;

// At most 56 bits. It writes up to 8 bytes past the stream's end.
INLINE void put_bits(Bits *to, uint64_t bits, unsigned count) {
  to->pending |= bits << to->count;
  to->count += count;
  __builtin_memcpy(to->at, &to->pending, 8);
  to->at += to->count / 8;
  to->pending >>= to->count & ~7u;
  to->count &= 7;
}

typedef struct {
  uint32_t counts[TOKEN_SYMBOLS];
  uint16_t bits[TOKEN_SYMBOLS];
  uint8_t lengths[TOKEN_SYMBOLS];
} Huffman;

// Huffman's lengths for the symbols that occur, with the counts divided by 2^shift. Returns the longest.
static int choose_lengths(Huffman *code, int symbols, int shift) {
  uint32_t keys[TOKEN_SYMBOLS], weights[2 * TOKEN_SYMBOLS];
  uint16_t sorted[TOKEN_SYMBOLS], above[2 * TOKEN_SYMBOLS];
  int leaves = 0;
  for (int symbol = 0; symbol < symbols; symbol++)
    if (code->counts[symbol]) keys[leaves++] = (((code->counts[symbol] - 1) >> shift) + 1) << 9 | symbol;
  for (int i = 0; i < leaves; i++) {
    int rank = 0;
    for (int j = 0; j < leaves; j++) rank += keys[j] < keys[i];
    weights[rank] = keys[i] >> 9, sorted[rank] = keys[i] & 511;
  }
  // Branches are made in order of weight, so the lightest node is the first leaf or the first branch that is left.
  int root = 2 * leaves - 2;
  for (int leaf = 0, branch = leaves, made = leaves; made <= root; made++) {
    weights[made] = 0;
    for (int side = 0; side < 2; side++) {
      int lightest = leaf < leaves && (branch == made || weights[leaf] <= weights[branch]) ? leaf++ : branch++;
      weights[made] += weights[lightest], above[lightest] = made;
    }
  }
  // From here on it holds each node's depth in place of its parent.
  above[root] = 0;
  for (int node = root - 1; node >= 0; node--) above[node] = above[above[node]] + 1;
  for (int leaf = 0; leaf < leaves; leaf++) code->lengths[sorted[leaf]] = above[leaf];
  return above[0];
}

// From its counts, of which two or more are not zero. Returns how many bits the counted symbols take.
static int make_huffman(Huffman *code, int symbols, int longest) {
  for (int shift = 0; choose_lengths(code, symbols, shift) > longest;) shift += 2;
  int next[LONGEST_WRITTEN + 2] = {0}, total = 0;
  for (int symbol = 0; symbol < symbols; symbol++) next[code->lengths[symbol] + 1] += code->lengths[symbol] > 0;
  for (int length = 1; length <= longest; length++) next[length] = 2 * (next[length] + next[length - 1]);
  for (int symbol = 0; symbol < symbols; symbol++) {
    int length = code->lengths[symbol], forwards = next[length]++;
    for (int bit = 0; bit < length; bit++) code->bits[symbol] |= (forwards >> bit & 1) << (length - 1 - bit);
    total += length * code->counts[symbol];
  }
  return total;
}

INLINE void put_symbol(Bits *to, const Huffman *code, int symbol) { put_bits(to, code->bits[symbol], code->lengths[symbol]); }

// The start of the last block, with two codes for distances: the bit 0 for 1 byte back, and 1 for 4.
static void put_header(Bits *to, const Huffman *code) {
  static const uint8_t ORDER[HEADER_SYMBOLS] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
  enum { ALL = TOKEN_SYMBOLS + 4 };
  uint8_t lengths[ALL] = {[TOKEN_SYMBOLS] = 1, [TOKEN_SYMBOLS + 3] = 1}, symbols[ALL], zeros[ALL];
  __builtin_memcpy(lengths, code->lengths, TOKEN_SYMBOLS);
  Huffman header = {0};
  int count = 0;
  for (int i = 0; i < ALL; count++) {
    for (zeros[count] = 0; zeros[count] < 138 && !lengths[i + zeros[count]];) zeros[count]++;
    header.counts[symbols[count] = zeros[count] >= 11 ? MANY_ZEROS : lengths[i]]++;
    i += zeros[count] >= 11 ? zeros[count] : 1;
  }
  make_huffman(&header, HEADER_SYMBOLS, LONGEST_HEADER_CODE);
  put_bits(to, 1 | 2 << 1 | (TOKEN_SYMBOLS - 257) << 3 | (4 - 1) << 8 | (HEADER_SYMBOLS - 4) << 13, 17);
  for (int i = 0; i < HEADER_SYMBOLS; i++) put_bits(to, header.lengths[ORDER[i]], 3);
  for (int i = 0; i < count; i++) {
    put_symbol(to, &header, symbols[i]);
    if (symbols[i] == MANY_ZEROS) put_bits(to, zeros[i] - 11, 7);
  }
}

// Bytes that repeat those `distance` before them: one sample, or one byte in a run of zeros, which takes in more of it.
typedef struct {
  int start;
  int16_t length, distance;
} Match;

// Looks for a run at every 8 bytes or every 4 floats: to find shorter ones costs more time than it saves room. The list
// ends with an empty match at `count`.
INLINE void find_matches(const uint8_t *bytes, int count, int size, Match *match) {
#define DIFFERING(at, distance) (word_at(bytes + (at)) ^ word_at(bytes + (at) - (distance)))
  for (int step = size == 1 ? 8 : 16, at = 8, done = 0; at + step <= count; at += step) {
    if (DIFFERING(at, size) | DIFFERING(at + step - 8, size)) continue;
    int start = at, end = at + step, distance = word_at(bytes + at) ? size : 1;
    for (int same = 8; same == 8 && start >= 8 + distance; start -= same) {
      uint64_t differing = DIFFERING(start - 8, distance);
      same = differing ? __builtin_clzll(differing) / 8 : 8;
    }
    if (start < done) start = done;
    uint64_t differing = 0;
    while (end + 8 <= count && !(differing = DIFFERING(end, distance))) end += 8;
    at = end + 8 - step;
    if (differing) end += __builtin_ctzll(differing) / 8;
    for (int length; end - start >= SHORTEST_MATCH; start += length)
      *match++ = (Match){start, length = least(end - start, LONGEST_MATCH), distance};
    done = start;
  }
  *match = (Match){count};
}

// A length is a symbol, and so many more bits.
INLINE int extra_bits(int length) { return length < 11 || length == LONGEST_MATCH ? 0 : 29 - __builtin_clz(length - 3); }
INLINE int length_symbol(int length) {
  return length == LONGEST_MATCH ? 285 : 257 + 4 * extra_bits(length) + ((length - 3) >> extra_bits(length));
}

// Returns how many bits the matches take beyond their symbols.
static int count_symbols(const uint8_t *bytes, const Match *match, Huffman *code) {
  // Neighbouring bytes are often equal, and would wait for each other at one counter.
  uint32_t counts[4][256] = {0};
  int more = 0;
  for (int at = 0;; at += match++->length) {
    for (; at + 4 <= match->start; at += 4) UNROLL for (int i = 0; i < 4; i++) counts[i][bytes[at + i]]++;
    for (; at < match->start; at++) counts[0][bytes[at]]++;
    if (!match->length) break;
    code->counts[length_symbol(match->length)]++;
    more += extra_bits(match->length) + 1;
  }
  for (int i = 0; i < 256; i++) code->counts[i] = counts[0][i] + counts[1][i] + counts[2][i] + counts[3][i];
  code->counts[END_OF_BLOCK] = 1;
  return more;
}

static uint8_t *put_symbols(Bits to, const uint8_t *bytes, const Match *match, const Huffman *code) {
  for (int at = 0;; at += match++->length) {
    int start = match->start, length = match->length;
    for (; at + 4 <= start; at += 4) {
      uint64_t bits = 0;
      unsigned count = 0;
      UNROLL for (int i = 0; i < 4; i++) bits |= (uint64_t)code->bits[bytes[at + i]] << count, count += code->lengths[bytes[at + i]];
      put_bits(&to, bits, count);
    }
    for (; at < start; at++) put_symbol(&to, code, bytes[at]);
    if (!length) break;
    int extra = extra_bits(length);
    put_symbol(&to, code, length_symbol(length));
    put_bits(&to, ((length - 3) & ((1 << extra) - 1)) | (match->distance == 4) << extra, extra + 1);
  }
  put_symbol(&to, code, END_OF_BLOCK);
  return to.at + (to.count > 0);
}

// Returns the block's end, or null if it would be no shorter than the bytes.
static uint8_t *put_compressed(const uint8_t *bytes, int count, int size, Match *matches, uint8_t *to) {
  Huffman code = {0};
  Bits bits = {to};
  find_matches(bytes, count, size, matches);
  int more = count_symbols(bytes, matches, &code);
  int total = make_huffman(&code, TOKEN_SYMBOLS, LONGEST_WRITTEN) + more;
  put_header(&bits, &code);
  return bits.at - to + total / 8 + 2 > count ? 0 : put_symbols(bits, bytes, matches, &code);
}

static uint8_t *put_stored(const uint8_t *bytes, int count, uint8_t *to) {
  for (int length; (length = least(count, LONGEST_STORED)); count -= length, bytes += length, to += 5 + length) {
    uint8_t header[5] = {length == count, length, length >> 8, ~length, ~length >> 8};
    __builtin_memcpy(to, header, 5);
    __builtin_memcpy(to + 5, bytes, length);
  }
  return to;
}

// Of `count` bytes, a multiple of 8 from 4096 to 2^18, in samples of `size` 1 or 4. `matches` has room for `count`
// bytes, or is null to store them as they are. Returns the stream's end, at most `count` + 31 bytes on.
static uint8_t *put_zlib_stream(const uint8_t *bytes, int count, int size, Match *matches, uint8_t *to) {
  to[0] = 0x78, to[1] = 0x01;
  uint8_t *end = matches ? put_compressed(bytes, count, size, matches, to + 2) : 0;
  if (!end) end = put_stored(bytes, count, to + 2);
  uint32_t sum = __builtin_bswap32(add_to_sum(1, bytes, count));
  __builtin_memcpy(end, &sum, 4);
  return end + 4;
}
