// Inflates a zlib stream (RFC 1950 and 1951), a piece at a time. Unlike the other kernels it trusts nothing that it reads.
//
// It never stops inside a header or a match. So it may read past the end of its input, and write past the end of
// its output, by less than the MARGIN that inflate.ts leaves.
#include "vector.h"

// In the order of FAULTS in inflate.ts, from BAD_HEADER on.
enum { GO_ON, FINISHED, BAD_HEADER, BAD_BLOCK, BAD_TABLE, BAD_CODE, BAD_DISTANCE, BAD_SUM };
enum { AT_START, AT_BLOCK, IN_STORED, IN_CODED, AT_SUM };
enum { LONGEST_CODE = 15, END_OF_BLOCK = 256, TOKEN_SYMBOLS = 286, DISTANCE_SYMBOLS = 30, MOST_SYMBOLS = 288 };
// The bits that index each table. The wide one has 32 KB, which is all of many a processor's first cache.
enum { NARROW_BITS = 11, WIDE_BITS = 13, DISTANCE_BITS = 8 };

// A Huffman code, of distances or of tokens: literals, the lengths of matches, and the end of the block.
// Its symbols are in the order of their codes, and those of n bits start at first[n].
typedef struct {
  uint16_t first[LONGEST_CODE + 2], symbols[MOST_SYMBOLS], codes[MOST_SYMBOLS];
} Code;

// The caller zeroes the first three to start a stream, and moves the first two with the bytes that they count.
typedef struct {
  uint32_t bits_read, written;
  uint32_t stage, is_last_block, stored_left, sum, token_mask;
  Code tokens, distances;
  // What the next bits stand for, or 0 where they are rare enough to be decoded one by one.
  uint32_t token_table[1 << WIDE_BITS], distance_table[1 << DISTANCE_BITS];
} Inflation;
_Static_assert(sizeof(Inflation) <= 36 << 10, "STATE_BYTES in inflate.ts");

// The low six bits of an entry are how many bits it takes. Above them a token's entry has two bits that count its
// literals, a byte for the length of the match that follows them or 0, and two bytes for the literals.
INLINE uint32_t literal_entry(int value, int bits) { return bits | 1 << 6 | value << 16; }
INLINE uint32_t length_entry(int length, int bits) { return bits | length << 8; }
// What to add to a literal's entry, for `entry` to follow it.
INLINE uint32_t after_literal(uint32_t entry) { return (entry & 0xffff) | entry >> 16 << 24; }

INLINE int length_extra(int symbol) { return symbol < 265 || symbol == 285 ? 0 : (symbol - 261) / 4; }
INLINE int length_base(int symbol) {
  return symbol < 265 ? symbol - 254 : symbol == 285 ? 258 : 3 + ((4 + (symbol - 261) % 4) << length_extra(symbol));
}
INLINE int distance_extra(int symbol) { return symbol < 4 ? 0 : symbol / 2 - 1; }
// Above its low byte are a byte for the bits of the code alone, and the distance to which the extra bits are added.
INLINE uint32_t distance_entry(int symbol, int bits) {
  uint32_t base = 1 + (symbol < 4 ? symbol : (2 + symbol % 2) << distance_extra(symbol));
  return (bits + distance_extra(symbol)) | bits << 8 | base << 16;
}

INLINE uint64_t low_bits(uint64_t bits, int count) { return bits & (((uint64_t)1 << count) - 1); }
INLINE uint64_t word_at(const uint8_t *from) {
  uint64_t word;
  __builtin_memcpy(&word, from, 8);
  return word;
}
// At least the next 57 bits.
INLINE uint64_t peek(const Inflation *state, const uint8_t *input) { return word_at(input + state->bits_read / 8) >> state->bits_read % 8; }
INLINE uint32_t take(Inflation *state, const uint8_t *input, int count) {
  uint32_t value = low_bits(peek(state, input), count);
  state->bits_read += count;
  return value;
}

// False if the lengths give too many codes, or too few; but a lone code of one bit, or none, is allowed.
static int make_code(Code *code, const uint8_t *lengths, int count) {
  uint16_t next[LONGEST_CODE + 1] = {0};
  for (int i = 0; i < count; i++) if (lengths[i]) next[lengths[i]]++;
  int unused = 1, total = 0;
  for (int bits = 1; bits <= LONGEST_CODE; bits++) {
    unused = 2 * unused - next[bits];
    code->first[bits] = total;
    total += next[bits];
    next[bits] = code->first[bits];
  }
  code->first[LONGEST_CODE + 1] = total;
  if (unused < 0 || (unused > 0 && total > code->first[2])) return 0;
  for (int i = 0; i < count; i++) if (lengths[i]) code->symbols[next[lengths[i]]++] = i;
  for (int bits = 1, value = 0; bits <= LONGEST_CODE; bits++)
    for (int i = code->first[bits]; i < code->first[bits + 1]; i++, value += 1 << (16 - bits)) code->codes[i] = value;
  // Codes are sent from their top bit down, and all else from the bottom up.
  for (int i = 0; i < total; i++) {
    uint16_t value = code->codes[i];
    value = (value & 0x5555) << 1 | (value >> 1 & 0x5555);
    value = (value & 0x3333) << 2 | (value >> 2 & 0x3333);
    value = (value & 0x0f0f) << 4 | (value >> 4 & 0x0f0f);
    code->codes[i] = value << 8 | value >> 8;
  }
  return 1;
}

typedef struct {
  int symbol, bits;
} Decoded;

// The symbol that `bits` start with, or MOST_SYMBOLS if there is none.
INLINE Decoded decode_slowly(const Code *code, uint64_t bits) {
  _Pragma("GCC unroll 1") for (int length = 1, rank = 0; length <= LONGEST_CODE; length++, bits >>= 1) {
    int count = code->first[length + 1] - code->first[length];
    rank = 2 * rank + (bits & 1);
    if (rank < count) return (Decoded){code->symbols[code->first[length] + rank], length};
    rank -= count;
  }
  return (Decoded){MOST_SYMBOLS, LONGEST_CODE};
}

// A table for one bit more is the table twice over, and then the entries of just that many bits.
INLINE void double_table(uint32_t *table, int bits) { __builtin_memcpy(table + (1 << (bits - 1)), table, 4 << (bits - 1)); }

static void fill_distances(uint32_t *table, const Code *code) {
  table[0] = 0;
  for (int bits = 1; bits <= DISTANCE_BITS; bits++) {
    double_table(table, bits);
    for (int i = code->first[bits]; i < code->first[bits + 1]; i++)
      if (code->symbols[i] < DISTANCE_SYMBOLS) table[code->codes[i]] = distance_entry(code->symbols[i], bits);
  }
}

// Samples are mostly literals, and each look-up must wait for the last. So an entry holds two tokens where they fit.
static void fill_tokens(uint32_t *table, const Code *code, int width) {
  // The literals, and each length that fits a byte with its extra bits. Those of n bits start at first[n], literals first.
  enum { MOST_EXTRA = 5, FIRST_TOO_LONG = 284 };
  struct { uint32_t code, entry; } singles[2 * 256];
  int first[WIDE_BITS + 2], first_length[WIDE_BITS + 1], count = 0;
  table[0] = first[1] = 0;
  for (int bits = 1; bits <= width; bits++) {
    for (int i = code->first[bits]; i < code->first[bits + 1] && code->symbols[i] < END_OF_BLOCK; i++, count++) {
      singles[count].code = code->codes[i];
      singles[count].entry = literal_entry(code->symbols[i], bits);
    }
    first_length[bits] = count;
    for (int own = bits; own > 0 && own >= bits - MOST_EXTRA; own--)
      for (int i = code->first[own + 1] - 1; i >= code->first[own] && code->symbols[i] > END_OF_BLOCK; i--) {
        int symbol = code->symbols[i];
        if (symbol >= FIRST_TOO_LONG || own + length_extra(symbol) != bits) continue;
        for (int extra = 0; extra < 1 << (bits - own); extra++, count++) {
          singles[count].code = code->codes[i] | extra << own;
          singles[count].entry = length_entry(length_base(symbol) + extra, bits);
        }
      }
    first[bits + 1] = count;

    double_table(table, bits);
    for (int i = first[bits]; i < count; i++) table[singles[i].code] = singles[i].entry;
    for (int lead = 1; lead < bits; lead++)
      for (int i = first[lead]; i < first_length[lead]; i++)
        for (int j = first[bits - lead]; j < first[bits - lead + 1]; j++)
          table[singles[i].code | singles[j].code << lead] = singles[i].entry + after_literal(singles[j].entry);
  }
}

// The wide table is worth filling if an eighth of it is pairs of literals that the narrow one has no room for.
// So it is for differences of 16-bit samples, whose high bytes have short codes.
static int token_width(const Code *code) {
  int literals[WIDE_BITS] = {0}, entries = 0;
  for (int bits = 1; bits < WIDE_BITS; bits++)
    for (int i = code->first[bits]; i < code->first[bits + 1]; i++) literals[bits] += code->symbols[i] < END_OF_BLOCK;
  for (int bits = NARROW_BITS + 1; bits <= WIDE_BITS; bits++)
    for (int lead = 1; lead < bits; lead++) entries += literals[lead] * literals[bits - lead] << (WIDE_BITS - bits);
  return entries > (1 << WIDE_BITS) / 8 ? WIDE_BITS : NARROW_BITS;
}

// The lengths of a block's two codes, which are themselves coded. False if they make no sense.
static int read_lengths(Inflation *state, const uint8_t *input, uint8_t *lengths, int count) {
  static const uint8_t ORDER[19] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
  uint8_t own_lengths[19] = {0}, table[128] = {0};
  Code code;
  for (int i = 0, given = 4 + take(state, input, 4); i < given; i++) own_lengths[ORDER[i]] = take(state, input, 3);
  if (!make_code(&code, own_lengths, 19) || code.first[LONGEST_CODE + 1] < 2) return 0;
  for (int i = 0; i < code.first[LONGEST_CODE + 1]; i++)
    for (int at = code.codes[i]; at < 128; at += 1 << own_lengths[code.symbols[i]]) table[at] = code.symbols[i];
  for (int at = 0; at < count;) {
    int symbol = table[peek(state, input) & 127];
    state->bits_read += own_lengths[symbol];
    if (symbol < 16) {
      lengths[at++] = symbol;
      continue;
    }
    int run = symbol == 18 ? 11 + take(state, input, 7) : 3 + take(state, input, symbol - 14);
    if (at + run > count || (symbol == 16 && at == 0)) return 0;
    __builtin_memset(lengths + at, symbol == 16 ? lengths[at - 1] : 0, run);
    at += run;
  }
  return 1;
}

static int start_block(Inflation *state, const uint8_t *input) {
  state->is_last_block = take(state, input, 1);
  int kind = take(state, input, 2), tokens = MOST_SYMBOLS, distances = 32;
  uint8_t lengths[MOST_SYMBOLS + 32];
  if (kind == 3) return BAD_BLOCK;
  if (kind == 0) {
    state->bits_read = round_up(state->bits_read, 8);
    state->stored_left = take(state, input, 16);
    state->stage = IN_STORED;
    return (state->stored_left ^ take(state, input, 16)) == 0xffff ? GO_ON : BAD_BLOCK;
  }
  if (kind == 1) {
    for (int i = 0; i < tokens + distances; i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < tokens ? 8 : 5;
  } else {
    tokens = 257 + take(state, input, 5);
    distances = 1 + take(state, input, 5);
    if (tokens > TOKEN_SYMBOLS || distances > DISTANCE_SYMBOLS) return BAD_TABLE;
    if (!read_lengths(state, input, lengths, tokens + distances) || !lengths[END_OF_BLOCK]) return BAD_TABLE;
  }
  if (!make_code(&state->tokens, lengths, tokens) || !make_code(&state->distances, lengths + tokens, distances)) return BAD_TABLE;
  int width = token_width(&state->tokens);
  state->token_mask = (1 << width) - 1;
  fill_tokens(state->token_table, &state->tokens, width);
  fill_distances(state->distance_table, &state->distances);
  state->stage = IN_CODED;
  return GO_ON;
}

INLINE void end_block(Inflation *state) { state->stage = state->is_last_block ? AT_SUM : AT_BLOCK; }

#define RARELY(condition) __builtin_expect(condition, 0)
typedef uint8_t sixteen __attribute__((vector_size(16), aligned(1), may_alias));
#define SIXTEEN(address) (*(sixteen *)(address))

// May write 15 bytes too many.
INLINE void copy_match(uint8_t *to, size_t distance, int length) {
  const uint8_t *from = to - distance;
  if (!RARELY(distance < (size_t)least(length, 16))) {
    SIXTEEN(to) = SIXTEEN(from);
    for (int at = 16; RARELY(at < length); at += 16) SIXTEEN(to + at) = SIXTEEN(from + at);
    return;
  }
  // A short pattern that repeats, as no-data does.
  UNROLL for (int at = 0; at < 16; at++) to[at] = from[at];
  sixteen pattern = SIXTEEN(to);
  for (int step = 16 - 16 % (int)distance, at = step; at < length; at += step) SIXTEEN(to + at) = pattern;
}

// The next bits, of which `held` came from before `next`. Only its low six bits count, so a whole entry can be dropped.
typedef struct {
  const uint8_t *next;
  uint64_t bits;
  uint32_t held;
} Reader;

// Makes all 64 bits good: enough for the longest match, which takes 48, and the look-up after it.
INLINE void refill(Reader *reader) {
  reader->bits |= word_at(reader->next) << (reader->held & 63);
  reader->next += 7 - (reader->held >> 3 & 7);
  reader->held |= 56;
}

// Returns the bits that it drops.
INLINE uint64_t drop(Reader *reader, uint32_t count) {
  uint64_t before = reader->bits;
  reader->bits >>= count & 63;
  reader->held -= count;
  return before - (reader->bits << (count & 63));
}

// Not inlined, so that its loop has all the registers.
static __attribute__((noinline)) int decode_tokens(Inflation *state, const uint8_t *input, int input_end, uint8_t *output,
                                                   int output_end) {
  Reader reader = {input + state->bits_read / 8, 0, 0};
  uint8_t *to = output + state->written;
  int status = GO_ON;
  refill(&reader);
  drop(&reader, state->bits_read % 8);
  // Each entry is looked up as early as can be, since all else waits for it.
  uint32_t mask = state->token_mask, entry = state->token_table[reader.bits & mask];
  do {
    refill(&reader);
    int length = entry >> 8 & 255;
    if (RARELY(!entry)) {
      Decoded token = decode_slowly(&state->tokens, reader.bits);
      drop(&reader, token.bits);
      if (token.symbol < END_OF_BLOCK) *to++ = token.symbol;
      else if (token.symbol > END_OF_BLOCK && token.symbol < TOKEN_SYMBOLS)
        length = length_base(token.symbol) + drop(&reader, length_extra(token.symbol));
      else {
        if (token.symbol == END_OF_BLOCK) end_block(state);
        else status = BAD_CODE;
        break;
      }
    } else {
      __builtin_memcpy(to, &(uint16_t){entry >> 16}, 2);
      to += entry >> 6 & 3;
      drop(&reader, entry);
    }
    if (!length) {
      entry = state->token_table[reader.bits & mask];
      continue;
    }
    entry = state->distance_table[low_bits(reader.bits, DISTANCE_BITS)];
    if (RARELY(!entry)) {
      Decoded found = decode_slowly(&state->distances, reader.bits);
      if (found.symbol >= DISTANCE_SYMBOLS) {
        drop(&reader, found.bits);
        status = BAD_CODE;
        break;
      }
      entry = distance_entry(found.symbol, found.bits);
    }
    size_t distance = (entry >> 16) + (drop(&reader, entry) >> (entry >> 8 & 63));
    entry = state->token_table[reader.bits & mask];
    if (RARELY(distance > (size_t)(to - output))) {
      status = BAD_DISTANCE;
      break;
    }
    copy_match(to, distance, length);
    to += length;
  } while (reader.next < input + input_end + 8 && to < output + output_end);
  state->bits_read = 8 * (reader.next - input) - (reader.held & 63);
  state->written = to - output;
  return status;
}

// Adler-32, with a pair of sums for each byte of a vector. Those of MOST_ROUNDS vectors fit in 31 bits.
static uint32_t add_to_sum(uint32_t sum, const uint8_t *bytes, int count) {
  enum { MODULUS = 65521, WIDTH = 4 * LANES, MOST_ROUNDS = 2048 };
  uint64_t low = sum & 0xffff, high = sum >> 16;
  while (count >= WIDTH) {
    int rounds = least(count / WIDTH, MOST_ROUNDS);
    ints lows[4] = {0}, highs[4] = {0};
    for (int round = 0; round < rounds; round++, bytes += WIDTH, count -= WIDTH) {
      ints words;
      __builtin_memcpy(&words, bytes, WIDTH);
      UNROLL for (int i = 0; i < 4; i++) highs[i] += lows[i] += words >> 8 * i & 255;
    }
    high += low * rounds * WIDTH;
    for (int i = 0; i < 4; i++)
      for (int lane = 0; lane < LANES; lane++) {
        low += lows[i][lane];
        high += (uint64_t)highs[i][lane] * WIDTH - (uint64_t)lows[i][lane] * (4 * lane + i);
      }
    low %= MODULUS, high %= MODULUS;
  }
  while (count-- > 0) high += low += *bytes++;
  return high % MODULUS << 16 | low % MODULUS;
}

// Goes on until it reaches either end, or the stream's. What it wrote before is what matches may refer to.
KERNEL inflate(void *memory, const uint8_t *input, int input_end, uint8_t *output, int output_end) {
  Inflation *state = memory;
  int status = GO_ON;
  while (status == GO_ON && state->bits_read < 8u * input_end && state->written < (uint32_t)output_end) {
    uint32_t start = state->written;
    if (state->stage == AT_START) {
      uint32_t method = take(state, input, 8), flags = take(state, input, 8), needs_dictionary = flags & 32;
      if (method % 16 != 8 || method / 16 > 7 || (method * 256 + flags) % 31 || needs_dictionary) status = BAD_HEADER;
      state->sum = 1;
      state->stage = AT_BLOCK;
    } else if (state->stage == AT_BLOCK) status = start_block(state, input);
    else if (state->stage == IN_CODED) status = decode_tokens(state, input, input_end, output, output_end);
    else if (state->stage == IN_STORED) {
      int count = least(state->stored_left, least(input_end - state->bits_read / 8, output_end - start));
      __builtin_memcpy(output + start, input + state->bits_read / 8, count);
      state->bits_read += 8 * count, state->written += count, state->stored_left -= count;
      if (state->stored_left == 0) end_block(state);
    } else {
      state->bits_read = round_up(state->bits_read, 8);
      status = __builtin_bswap32(take(state, input, 32)) == state->sum ? FINISHED : BAD_SUM;
    }
    state->sum = add_to_sum(state->sum, output + start, state->written - start);
  }
  return status;
}
