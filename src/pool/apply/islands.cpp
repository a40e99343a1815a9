#include "pool/apply/islands.hpp"

#include <Eigen/Core>

#include "base/sample_rows.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

/// Larger ones get their contrast back as regions.
constexpr std::array island_sides{std::ptrdiff_t{3}, std::ptrdiff_t{5}, std::ptrdiff_t{9}};
/// Noise makes an island in exp(-this) of all maps.
constexpr double island_margin = 7;
/// So many give the texture of a tile to a tenth.
constexpr std::size_t boxes_for_texture = 256;

template <class Real>
class IslandFinder {
 public:
  explicit IslandFinder(HeldScores<Real>& scores) : scores_(scores) {
    test_.sums = sums_.data();
    const Box& held = scores.box;
    std::vector<double> along(test_.terms());
    for (std::ptrdiff_t y = held.top; y < held.bottom; ++y) {
      std::ranges::fill(along, 0);
      for (std::ptrdiff_t x = held.left; x < held.right; ++x) {
        const kernels::Planes<Real> pixel = test_.scores.at(x, y);
        for (int k = 0; k < test_.terms() && test_.scores.is_usual(pixel); ++k)
          along[k] += test_.term(pixel, k);
        std::transform(along.begin(), along.end(), test_.corner(x + 1, y),
                       test_.corner(x + 1, y + 1), std::plus());
      }
    }
  }

  std::vector<Island> find() {
    for (std::size_t i = 0; i < plan_.sizes.size(); ++i) scan(plan_.sizes[i], plan_.sampled[i]);
    std::ranges::stable_sort(found_, std::greater(), &Found::first);
    std::vector<Island> apart;
    std::vector<Box> taken;
    for (auto& [size, island] : found_) {
      const Box near = island.box.grown(1, 1);
      if (std::ranges::any_of(taken,
                              [&](const Box& other) { return other.within(near).pixels() > 0; }))
        continue;
      taken.push_back(island.box);
      if (island.is_faded) apart.push_back(with_direction(std::move(island)));
    }
    return apart;
  }

 private:
  using Found = std::pair<double, Island>;
  using Contrast = typename kernels::IslandTest<Real>::Contrast;

  void scan(const kernels::IslandBoxes& boxes, const std::vector<std::ptrdiff_t>& sampled) {
    std::vector<std::vector<double>> sizes(scores_.rank);
    for (const std::ptrdiff_t place : sampled) {
      const Contrast contrast(test_, boxes.at(place));
      for (int k = 0; k < scores_.rank && contrast.is_known(); ++k)
        sizes[k].push_back(contrast.size(k));
    }
    if (sizes.front().empty()) return;
    std::vector<double> texture(sizes.size());
    std::ranges::transform(sizes, texture.begin(),
                           [&](const auto& own) { return boxes.texture(median_of(own)); });
    const auto rounded_up = [&](std::ptrdiff_t start) {
      return (start + boxes.step - 1) / boxes.step * boxes.step;
    };
    for (std::ptrdiff_t y = rounded_up(boxes.starts.top); y < boxes.starts.bottom;
         y += boxes.step) {
      for (std::ptrdiff_t x = rounded_up(boxes.starts.left); x < boxes.starts.right;
           x += boxes.step) {
        const Box box = boxes.at(x, y);
        const kernels::IslandKind kind = test_.kind_of(box, texture.data());
        if (kind == kernels::IslandKind::none) continue;
        found_.emplace_back(Contrast(test_, box).power(texture.data()),
                            Island{box, kind == kernels::IslandKind::faded});
      }
    }
  }

  [[nodiscard]] Island with_direction(Island island) const {
    const Factors& factors = scores_.model.factors;
    const Contrast contrast(test_, island.box);
    const Eigen::VectorXd direction =
        Eigen::VectorXd::NullaryExpr(factors.points, [&](std::ptrdiff_t j) {
          double sum = 0;
          for (int k = 0; k < scores_.rank; ++k) sum += contrast[k] * factors.whitened(k, j);
          return sum;
        }).normalized();
    island.direction.assign(direction.begin(), direction.end());
    direction.cwiseAbs().maxCoeff(&island.point);
    return island;
  }

  HeldScores<Real>& scores_;
  IslandPlan plan_{scores_.model, scores_.map, scores_.box};
  kernels::IslandTest<Real> test_{scores_.view(), nullptr, plan_.one_count.data(), plan_.limit};
  std::vector<double> sums_ = std::vector<double>(test_.sums_size());
  std::vector<Found> found_;
};

}  // namespace

IslandPlan::IslandPlan(const PoolModel& model, const Map& map, const Box& held)
    : one_count(model.rank) {
  for (const std::ptrdiff_t side : island_sides) {
    const std::ptrdiff_t width = std::min(side, held.width());
    const std::ptrdiff_t height = std::min(side, held.height());
    const Box starts{held.left, held.top, held.right - width + 1, held.bottom - height + 1};
    // A wide box loses little where it is a pixel off.
    sizes.push_back(
        {width, height, starts, side / 4 + 1, sum_widening(model.pixels.sharing, width, height)});
    sampled.emplace_back();
    for (const Chunk& one : sample_rows(starts.pixels(), boxes_for_texture))
      sampled.back().push_back(static_cast<std::ptrdiff_t>(one.first));
  }
  for (std::size_t k = 0; k < model.rank; ++k) {
    for (std::size_t j = 0; j < model.factors.points; ++j)
      one_count[k] = std::max(one_count[k],
                              std::abs(model.factors.whitened(k, j)) * model.pixels.noise_slope[j]);
  }
  // Laurent and Massart's bound on a sum of so many squares.
  const double rarity = std::log(static_cast<double>(map.spectra)) + island_margin;
  const auto terms = static_cast<double>(model.rank);
  limit = terms + 2 * std::sqrt(terms * rarity) + 2 * rarity;
}

template <class Real>
std::vector<Island> find_islands(HeldScores<Real>& scores) {
  return scores.rank > 0 ? IslandFinder<Real>(scores).find() : std::vector<Island>{};
}

template std::vector<Island> find_islands(HeldScores<float>&);
template std::vector<Island> find_islands(HeldScores<double>&);

}  // namespace entrospec
