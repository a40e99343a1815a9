#include "ptx/machine.hpp"

#include <climits>

#include "ptx/memory.hpp"

namespace ptx {
namespace {

using Kind = Instruction::Kind;

class Warp {
 public:
  Warp(const Launch& launch, int index, Memory& memory, RaceFinder& races, Counts& counts)
      : launch_(launch),
        code_(launch.kernel.code),
        index_(index),
        memory_(memory),
        races_(races),
        counts_(counts),
        slots_(launch.kernel.slots.size()) {
    for (const auto& [slot, value] : launch.kernel.constants) slots_[slot].fill(value);
  }

  void start(unsigned across, unsigned down) {
    const auto set = [&](const char* name, unsigned value, unsigned step) {
      const auto slot = launch_.kernel.slots.find(name);
      for (unsigned lane = 0; slot != launch_.kernel.slots.end() && lane < warp_size; ++lane)
        slots_[slot->second][lane] = value + step * lane;
    };
    set("%tid.x", index_ * warp_size, 1);
    set("%ntid.x", launch_.threads, 0);
    set("%ctaid.x", across, 0);
    set("%ctaid.y", down, 0);
    places_.fill(0);
    alive_ = ~Lanes{0};
  }

  /// Returns the block's barrier at which it waits, or null at its end.
  const Instruction* run() {
    waiting_ = 0;
    while (alive_ != 0) {
      if (alive_ == waiting_)
        throw Fault("divergence: a barrier is not reached by all of its threads: " +
                    at(waiting_).text);
      if (run_lowest_lanes()) return &at(alive_);
    }
    return nullptr;
  }

  void leave_barrier() { move(alive_, places_[0] + 1); }

 private:
  [[nodiscard]] const Instruction& at(Lanes lanes) const {
    return code_[places_[std::countr_zero(lanes)]];
  }
  void move(Lanes lanes, int place) {
    for_each_lane(lanes, [&](int lane) { places_[lane] = place; });
  }

  [[nodiscard]] Lanes where(int predicate, bool value, Lanes among) const {
    Lanes lanes = 0;
    for_each_lane(among, [&](int lane) {
      lanes |= ((slots_[predicate][lane] % 2 == 1) == value ? 1U : 0U) << lane;
    });
    return lanes;
  }

  /// Until they part, wait, or pass the others. Returns true at a barrier of the block.
  bool run_lowest_lanes() {
    int place = places_[std::countr_zero(alive_ & ~waiting_)];
    for_each_lane(alive_ & ~waiting_, [&](int lane) {
      place = code_[places_[lane]].rank < code_[place].rank ? places_[lane] : place;
    });
    Lanes active = 0;
    int others = INT_MAX;
    for_each_lane(alive_, [&](int lane) {
      if (places_[lane] == place) {
        active |= 1U << lane;
      } else if (code_[places_[lane]].rank > code_[place].rank || (waiting_ >> lane & 1U) == 0) {
        others = std::min(others, code_[places_[lane]].rank);
      }
    });
    waiting_ &= ~active;
    try {
      return run_together(active, place, others);
    } catch (const Fault& fault) {
      throw Fault(std::string(fault.what()) + ", at " + code_[place].text);
    }
  }

  bool run_together(Lanes active, int& place, int until_rank) {
    while (code_[place].rank < until_rank) {
      const Instruction& instruction = code_[place];
      const Lanes lanes = instruction.guard < 0
                              ? active
                              : where(instruction.guard, instruction.guard_value, active);
      if (instruction.kind >= Kind::shuffle && (members_of(instruction, active) & ~active) != 0) {
        waiting_ |= active;
        break;
      }
      count(instruction, active);
      if (instruction.kind == Kind::block_barrier) {
        move(active, place);
        return true;
      }
      if (lanes != 0 && (instruction.kind == Kind::exit ||
                         (instruction.kind == Kind::branch && lanes != active))) {
        move(active, place + 1);
        move(lanes, instruction.target);
        alive_ &= instruction.kind == Kind::exit ? ~lanes : alive_;
        return false;
      }
      execute(instruction, lanes);
      place = instruction.kind == Kind::branch && lanes != 0 ? instruction.target : place + 1;
    }
    move(active, place);
    return false;
  }

  /// The lanes that the active ones name as their partners.
  [[nodiscard]] Lanes members_of(const Instruction& instruction, Lanes active) const {
    if (instruction.kind == Kind::block_barrier) return ~Lanes{0};
    Lanes members = 0;
    for_each_lane(active, [&](int lane) {
      if ((mask_of(instruction, lane) >> lane & 1U) == 0)
        throw Fault("divergence: a thread is not in its own mask");
      members |= mask_of(instruction, lane);
    });
    return members;
  }

  [[nodiscard]] Lanes mask_of(const Instruction& instruction, int lane) const {
    return static_cast<Lanes>(slots_[instruction.operands.back()][lane]);
  }

  void count(const Instruction& instruction, Lanes active) {
    ++counts_.instructions;
    counts_.active_lanes += std::popcount(active);
    counts_.shuffles += instruction.kind == Kind::shuffle ? 1 : 0;
    counts_.doubles += instruction.is_double ? 1 : 0;
  }

  void execute(const Instruction& instruction, Lanes lanes) {
    switch (instruction.kind) {
      case Kind::compute: return instruction.operation(instruction, slots_.data(), lanes);
      case Kind::load:
      case Kind::store:
        return memory_.access(instruction, slots_.data(), lanes, index_ * warp_size);
      case Kind::shuffle: return shuffle(instruction, lanes);
      case Kind::warp_barrier:
        for (Lanes left = lanes; left != 0; left &= ~mask_of(instruction, std::countr_zero(left)))
          races_.warp_barrier(index_, mask_of(instruction, std::countr_zero(left)));
        return;
      default: return;
    }
  }

  void shuffle(const Instruction& instruction, Lanes lanes) {
    const Slot values = slots_[instruction.operands[0]];
    for_each_lane(lanes, [&](int lane) {
      const auto named = static_cast<int>(slots_[instruction.operands[1]][lane] % warp_size);
      const auto segment =
          static_cast<int>((slots_[instruction.operands[2]][lane] >> 8U) % warp_size);
      const int source =
          instruction.is_butterfly ? lane ^ named : (lane & segment) | (named & ~segment);
      if ((mask_of(instruction, lane) >> source & 1U) == 0)
        throw Fault("divergence: a shuffle reads a thread outside its mask");
      slots_[instruction.results[0]][lane] = values[source];
    });
  }

  const Launch& launch_;
  const std::vector<Instruction>& code_;
  int index_;
  Memory& memory_;
  RaceFinder& races_;
  Counts& counts_;
  std::vector<Slot> slots_;
  std::array<int, warp_size> places_{};
  Lanes alive_ = 0, waiting_ = 0;
};

void run_block(std::vector<Warp>& warps, RaceFinder& races) {
  for (;;) {
    const Instruction* const barrier = warps.front().run();
    for (std::size_t i = 1; i < warps.size(); ++i) {
      if (warps[i].run() != barrier)
        throw Fault("divergence: only some warps reach a barrier of the block");
    }
    if (barrier == nullptr) return;
    for (Warp& warp : warps) warp.leave_barrier();
    races.block_barrier();
  }
}

}  // namespace

void run(const Launch& launch, Counts& counts) {
  RaceFinder races;
  Memory memory(launch, races, counts);
  const auto count = static_cast<int>(launch.threads / warp_size);
  std::vector<Warp> warps;
  warps.reserve(count);
  for (int index = 0; index < count; ++index)
    warps.emplace_back(launch, index, memory, races, counts);
  for (unsigned down = 0; down < launch.blocks_down; ++down) {
    for (unsigned across = 0; across < launch.blocks_across; ++across) {
      races.start_block(count);
      memory.start_block();
      for (Warp& warp : warps) warp.start(across, down);
      run_block(warps, races);
    }
  }
}

}  // namespace ptx
