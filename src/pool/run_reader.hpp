// Reads runs of a map's pixels that are known beforehand. A card hands over many in one copy.
#pragma once

#include <algorithm>
#include <utility>

#include "pool/map.hpp"

namespace entrospec {

template <class Real>
class RunReader {
 public:
  RunReader(const Map& map, std::vector<Chunk> runs) : map_(map), runs_(std::move(runs)) {}

  /// A copy of the next run's rows, which lasts until the next call.
  Real* read() {
    if (!map_.gather) {
      rows_.resize(runs_[next_].count * map_.points);
      map_.read(runs_[next_++], rows_.data());
      return rows_.data();
    }
    if (used_ == rows_.size()) map_.single_precision ? gather<float>() : gather<double>();
    return &rows_[std::exchange(used_, used_ + runs_[next_++].count * map_.points)];
  }

  /// The same without a copy, where the map allows.
  const Real* view() {
    if (map_.gather) return read();
    rows_.resize(runs_[next_].count * map_.points);
    return map_.view(runs_[next_++], rows_.data());
  }

 private:
  /// So many take a millisecond to copy, and a wait takes a hundredth of that.
  static constexpr std::size_t values_at_once = std::size_t{1} << 21;

  template <class Stored>
  void gather() {
    std::vector<Chunk> runs;
    std::size_t values = 0;
    for (std::size_t i = next_; i < runs_.size() && values < values_at_once; ++i)
      values += runs.emplace_back(runs_[i]).count * map_.points;
    used_ = 0;
    rows_.resize(values);
    if constexpr (std::is_same_v<Stored, Real>) {
      map_.gather(runs, rows_.data());
    } else {
      std::vector<Stored> stored(values);
      map_.gather(runs, stored.data());
      std::ranges::copy(stored, rows_.begin());
    }
  }

  const Map& map_;
  std::vector<Chunk> runs_;
  std::vector<Real> rows_;
  std::size_t next_ = 0, used_ = 0;
};

}  // namespace entrospec
