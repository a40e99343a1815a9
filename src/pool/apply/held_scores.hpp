// The scores of a box of pixels, in memory.
#pragma once

#include "pool/apply/box.hpp"
#include "pool/apply/score_file.hpp"

namespace entrospec {

template <class Real>
class HeldScores {
 public:
  HeldScores(const PoolModel& its_model, const Map& its_map, const Box& its_box,
             const ScoreFile<Real>& file)
      : model(its_model), map(its_map), box(its_box), values_(file.values()) {
    std::vector<Real> line;
    records_.reserve(box.pixels() * values_);
    for (long y = box.top; y < box.bottom; ++y) {
      file.read(line_of(map, box, y), line);
      records_.insert(records_.end(), line.begin(), line.end());
    }
  }

  /// By its place in the box.
  kernels::Planes<Real> operator[](long place) {
    return {&records_[place * values_], 1, static_cast<int>(model.rank)};
  }

  void write(const Box& part, const ScoreFile<Real>& file) const {
    for (long y = part.top; y < part.bottom; ++y)
      file.write(line_of(map, part, y), &records_[box.place_of(part.left, y) * values_]);
  }

  const PoolModel& model;
  const Map& map;
  const Box box;

 private:
  std::size_t values_;
  std::vector<Real> records_;
};

}  // namespace entrospec
