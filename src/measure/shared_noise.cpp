#include "measure/shared_noise.hpp"

#include "noise/differences.hpp"
#include "pipeline/run/region_filter.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec::measure {
namespace {

/// In pixels.
constexpr std::ptrdiff_t sharing_reach = std::tuple_size_v<decltype(Sharing::along)>;

}  // namespace

Sharing sharing_in(const io::Region& raw) {
  if (raw.spectra() <= PixelPairs::apart || raw.points < min_points) return {};
  PixelPairs near = sample_neighbours(pipeline::as_map(raw), {raw.points});
  // These leave of each spectrum little but its noise.
  near.pixels = Difference{4, 1}.of(near.pixels);
  const Eigen::Index points = near.pixels.rows();
  return near.sharing(ChannelNoise(Eigen::VectorXd::Ones(points)), Eigen::MatrixXd(points, 0));
}

GroupWidening::GroupWidening(const io::Region& map, const Sharing& sharing, std::size_t groups)
    : sharing_(sharing),
      columns_(pipeline::as_map(map).columns()),
      sizes_(groups),
      shared_(groups) {
  if (sharing.redundancy() > 1)
    recent_.resize(std::min(sharing_reach * (columns_ + 1) + 1, map.spectra()));
}

void GroupWidening::add(std::size_t pixel, int group) {
  if (recent_.empty()) return;
  recent_[pixel % recent_.size()] = group;
  if (group < 0) return;
  ++sizes_[group];
  const auto columns = static_cast<std::ptrdiff_t>(columns_);
  const auto column = static_cast<std::ptrdiff_t>(pixel % columns_);
  for (std::ptrdiff_t up = 0;
       up <= std::min(sharing_reach, static_cast<std::ptrdiff_t>(pixel / columns_)); ++up) {
    for (std::ptrdiff_t left = up == 0 ? 1 : -sharing_reach; left <= sharing_reach; ++left) {
      if (column - left >= 0 && column - left < columns &&
          recent_[(pixel - (up * columns + left)) % recent_.size()] == group)
        shared_[group] +=
            correlation_at(sharing_.across, up) * correlation_at(sharing_.along, left);
    }
  }
}

}  // namespace entrospec::measure
