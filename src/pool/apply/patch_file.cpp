#include "pool/apply/patch_file.hpp"

namespace entrospec {

void PatchFile::add(std::size_t tile, const RestoredPatch& patch) {
  const std::lock_guard lock(mutex_);
  by_tile_.resize(std::max(by_tile_.size(), tile + 1));
  by_tile_[tile].push_back(
      {patch.box, patch.own, patch.window, patch.point, patch.is_reported, end_});
  for (const std::vector<double>* values : {&patch.amounts, &patch.spectrum, &patch.variances}) {
    file_.write(end_, values->data(), values->size() * sizeof(double));
    end_ += values->size() * sizeof(double);
  }
}

std::vector<RestoredPatch> PatchFile::meeting(const Box& box) const {
  std::vector<RestoredPatch> found;
  for (const std::vector<Entry>& tile : by_tile_) {
    for (const Entry& entry : tile) {
      if (entry.own.within(box).pixels() == 0) continue;
      std::size_t place = entry.start;
      const auto next = [&](std::size_t count) {
        std::vector<double> values(count);
        file_.read(place, values.data(), count * sizeof(double));
        place += count * sizeof(double);
        return values;
      };
      found.push_back({entry.box, entry.own, next(entry.box.pixels()), entry.window,
                       next(entry.window.count), next(entry.window.count), entry.point,
                       entry.is_reported});
    }
  }
  return found;
}

}  // namespace entrospec
