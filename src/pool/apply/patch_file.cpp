#include "pool/apply/patch_file.hpp"

#include <utility>

namespace entrospec {

void PatchFile::add(std::size_t tile, RestoredPatch patch) {
  const std::lock_guard lock(mutex_);
  const std::size_t start = end_;
  for (std::vector<double>* values : {&patch.amounts, &patch.spectrum, &patch.variances}) {
    const std::vector<double> stored = std::exchange(*values, {});
    file_.write(end_, stored.data(), stored.size() * sizeof(double));
    end_ += stored.size() * sizeof(double);
  }
  by_tile_.resize(std::max(by_tile_.size(), tile + 1));
  by_tile_[tile].push_back({std::move(patch), start});
}

std::vector<RestoredPatch> PatchFile::meeting(const Box& box) const {
  std::vector<RestoredPatch> found;
  for (const std::vector<Entry>& tile : by_tile_) {
    for (const Entry& entry : tile) {
      if (entry.patch.own.within(box).pixels() == 0) continue;
      std::size_t place = entry.start;
      const auto next = [&](std::size_t count) {
        std::vector<double> values(count);
        file_.read(place, values.data(), count * sizeof(double));
        place += count * sizeof(double);
        return values;
      };
      RestoredPatch& patch = found.emplace_back(entry.patch);
      patch.amounts = next(patch.box.pixels());
      patch.spectrum = next(patch.window.count);
      patch.variances = next(patch.window.count);
    }
  }
  return found;
}

}  // namespace entrospec
