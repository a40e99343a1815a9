// A kernel's PTX, decoded. Each register, constant and symbol is a slot with a value for each lane.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ptx {

inline constexpr int warp_size = 32;
using Lanes = std::uint32_t;
/// A narrow value is in the low bits. The others are of no account.
using Slot = std::array<std::uint64_t, warp_size>;

template <class Use>
void for_each_lane(Lanes lanes, Use use) {
  if (lanes == ~Lanes{0}) {
    for (int lane = 0; lane < warp_size; ++lane) use(lane);
    return;
  }
  for (; lanes != 0; lanes &= lanes - 1) use(std::countr_zero(lanes));
}

/// What would be undefined on a card, or what the interpreter does not know.
class Fault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Space : std::uint8_t { generic, global, shared, local, parameter };

/// Where a space starts among the generic addresses. No pointer of the host has these bits.
constexpr std::uint64_t window_of(Space space) {
  return space > Space::global ? std::uint64_t{static_cast<std::uint8_t>(space)} << 56U : 0;
}

struct Instruction;
using Operation = void (*)(const Instruction& instruction, Slot* slots, Lanes lanes);

struct Instruction {
  enum class Kind : std::uint8_t {
    compute,
    load,
    store,
    branch,
    exit,
    shuffle,
    warp_barrier,
    block_barrier
  };

  std::string text;
  Kind kind = Kind::compute;
  Operation operation = nullptr;
  /// The slot of its predicate, if it has one, and the value for which it runs.
  int guard = -1;
  bool guard_value = true;
  std::vector<int> results{}, operands{};
  bool is_double = false;
  /// A shuffle by exclusive or, not by index.
  bool is_butterfly = false;

  // Of a load or a store. The first operand is the address.
  Space space = Space::generic;
  int element_bytes = 0;
  bool is_signed = false;
  std::int64_t offset = 0;

  std::string label{};
  int target = 0;
  /// Of the lanes that have branched apart, those at the lowest rank run first.
  int rank = 0;
};

struct Kernel {
  struct Parameter {
    std::size_t offset, bytes;
  };

  std::vector<Instruction> code;
  std::map<std::string, int, std::less<>> slots;
  std::vector<std::pair<int, std::uint64_t>> constants;
  std::vector<Parameter> parameters;
  std::size_t parameter_bytes = 0, local_bytes = 0;
};

/// By their mangled names.
std::map<std::string, Kernel> parse(std::string_view text);

/// `words` are an opcode and its modifiers, such as {"mul", "wide", "s32"}. Null if it is unknown.
Operation arithmetic(const std::vector<std::string>& words);

/// Sets the ranks, so that lanes meet again after a branch or a loop, as they do on a card.
void rank_instructions(std::vector<Instruction>& code);

}  // namespace ptx
