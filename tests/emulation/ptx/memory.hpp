// The loads and stores of one launch.
#pragma once

#include <algorithm>
#include <cstring>

#include "ptx/machine.hpp"
#include "ptx/races.hpp"

namespace ptx {

class Memory {
 public:
  Memory(const Launch& launch, RaceFinder& races, Counts& counts)
      : launch_(launch),
        races_(races),
        counts_(counts),
        parameters_(launch.parameters.begin(), launch.parameters.end()) {}

  /// What was never written reads as NaN.
  void start_block() {
    shared_.assign(launch_.shared_bytes, std::byte{0xFF});
    local_.assign(launch_.kernel.local_bytes * launch_.threads, std::byte{0xFF});
  }

  void access(const Instruction& instruction, Slot* slots, Lanes lanes, int first_thread) {
    const bool writes = instruction.kind == Instruction::Kind::store;
    const int element = instruction.element_bytes;
    const int bytes = element * static_cast<int>(instruction.results.size());
    global_addresses_.clear();
    is_local_ = false;
    for_each_lane(lanes, [&](int lane) {
      std::uint64_t address = slots[instruction.operands[0]][lane] + instruction.offset;
      if (instruction.space > Space::global) address = static_cast<std::uint32_t>(address);
      std::byte* place = resolve(address + window_of(instruction.space), bytes, first_thread + lane,
                                 writes, instruction);
      for (const int slot : instruction.results) {
        std::uint64_t& value = slots[slot][lane];
        if (writes) {
          std::memcpy(place, &value, element);
        } else {
          value = read(place, element, instruction.is_signed);
        }
        place += element;
      }
    });
    counts_.local_accesses += is_local_ ? 1 : 0;
    count_sectors(bytes);
  }

 private:
  static constexpr std::uint64_t sector = 32;

  static std::uint64_t read(const std::byte* place, int bytes, bool is_signed) {
    const auto as = [&]<class Signed>(Signed value) -> std::uint64_t {
      std::memcpy(&value, place, sizeof value);
      return is_signed ? static_cast<std::uint64_t>(std::int64_t{value})
                       : static_cast<std::make_unsigned_t<Signed>>(value);
    };
    if (bytes == 4) return as(std::int32_t{});
    if (bytes == 8) return as(std::int64_t{});
    return bytes == 2 ? as(std::int16_t{}) : as(std::int8_t{});
  }

  std::byte* resolve(std::uint64_t address, int bytes, int thread, bool writes,
                     const Instruction& instruction) {
    if (address % bytes != 0) throw Fault("a misaligned address");
    const auto within = [&](Space space, std::span<std::byte> memory) {
      const std::uint64_t offset = address - window_of(space);
      if (offset + bytes > memory.size()) throw Fault("an address out of bounds");
      return &memory[offset];
    };
    if (address >= window_of(Space::parameter) && !writes)
      return within(Space::parameter, parameters_);
    if (address >= window_of(Space::local)) {
      is_local_ = true;
      const std::size_t size = launch_.kernel.local_bytes;
      return within(Space::local, std::span(local_).subspan(thread * size, size));
    }
    if (address >= window_of(Space::shared)) {
      races_.access(address, bytes, thread, writes, instruction);
      return within(Space::shared, shared_);
    }
    if (address < array_.first || address >= array_.end) array_ = find(address);
    if (address + bytes > array_.end) throw Fault("an address out of bounds");
    if (writes || !array_.is_table) races_.access(address, bytes, thread, writes, instruction);
    global_addresses_.push_back(address);
    return std::bit_cast<std::byte*>(address);
  }

  GlobalArray find(std::uint64_t address) {
    const auto known = std::ranges::find_if(
        arrays_, [&](const GlobalArray& own) { return own.first <= address && address < own.end; });
    return known != arrays_.end() ? *known : arrays_.emplace_back(launch_.find_array(address));
  }

  void count_sectors(int bytes) {
    std::vector<std::uint64_t>& all = global_addresses_;
    std::ranges::sort(all);
    const auto distinct = [&](std::uint64_t unit) {
      std::uint64_t count = 0;
      for (std::size_t i = 0; i < all.size(); ++i)
        count += i == 0 || all[i] / unit != all[i - 1] / unit ? 1 : 0;
      return count;
    };
    (array_.is_table ? counts_.table_sectors : counts_.sectors) += distinct(sector);
    if (!array_.is_table) counts_.fewest_sectors += (distinct(1) * bytes + sector - 1) / sector;
  }

  const Launch& launch_;
  RaceFinder& races_;
  Counts& counts_;
  std::vector<std::byte> parameters_, shared_, local_;
  std::vector<GlobalArray> arrays_;
  /// Of the last access.
  GlobalArray array_;
  std::vector<std::uint64_t> global_addresses_;
  bool is_local_ = false;
};

}  // namespace ptx
