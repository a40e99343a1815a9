#include "pool/apply/islands.hpp"

#include <Eigen/Core>

#include "base/sample_rows.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using kernels::Scores;

/// Larger ones get their contrast back as regions.
constexpr std::array island_sides{3L, 5L, 9L};
/// Noise makes an island in exp(-this) of all maps.
constexpr double island_margin = 7;
/// Of the contrast against the ring, each side must show this share. An edge or a corner does not.
constexpr double least_side_share = 0.5;
/// A smaller loss, as a share of the contrast, is not worth a patch.
constexpr double least_loss = 0.05;
/// Of the contrast. One pixel that stands out has its own guard.
constexpr double most_share_of_a_pixel = 0.6;
/// So many give the texture of a tile to a tenth.
constexpr std::size_t boxes_for_texture = 256;

long ring_of(const Box& box) { return std::max(box.width(), box.height()) / 3 + 1; }

/// Over any box of the usual pixels: the measured scores, their noise, and last the pixels.
class ScoreSums {
 public:
  template <class Real>
  explicit ScoreSums(HeldScores<Real>& scores)
      : held_(scores.box),
        size_(2 * scores.rank + 1),
        sums_((held_.width() + 1) * (held_.height() + 1) * size_) {
    std::vector<double> along(size_);
    for (long y = held_.top; y < held_.bottom; ++y) {
      std::ranges::fill(along, 0);
      for (long x = held_.left; x < held_.right; ++x) {
        if (const kernels::Planes<Real> pixel = scores[held_.place_of(x, y)];
            is_usual(scores.model, pixel)) {
          for (int k = 0; k < scores.rank; ++k) {
            along[k] += pixel(Scores::measured, k);
            along[scores.rank + k] += pixel(Scores::noise, k);
          }
          ++along.back();
        }
        std::transform(along.begin(), along.end(), &sums_[corner(x + 1, y)],
                       &sums_[corner(x + 1, y + 1)], std::plus());
      }
    }
  }

  /// Gives a function from the index of a sum to its value.
  [[nodiscard]] auto over(Box box) const {
    box = box.within(held_);
    if (box.pixels() == 0) box = {held_.left, held_.top, held_.left, held_.top};
    return [a = &sums_[corner(box.right, box.bottom)], b = &sums_[corner(box.left, box.bottom)],
            c = &sums_[corner(box.right, box.top)],
            d = &sums_[corner(box.left, box.top)]](long k) { return a[k] - b[k] - c[k] + d[k]; };
  }

 private:
  [[nodiscard]] long corner(long x, long y) const {
    return ((y - held_.top) * (held_.width() + 1) + x - held_.left) * size_;
  }

  Box held_;
  long size_;
  std::vector<double> sums_;
};

template <class Real>
class IslandFinder {
 public:
  explicit IslandFinder(HeldScores<Real>& scores) : scores_(scores) {}

  std::vector<Island> find() {
    for (const long side : island_sides) scan(side);
    std::ranges::stable_sort(found_, std::greater(), &Found::first);
    std::vector<Island> apart;
    std::vector<Box> taken;
    for (auto& [size, island] : found_) {
      const Box near = island.box.grown(1, 1);
      if (std::ranges::any_of(taken,
                              [&](const Box& other) { return other.within(near).pixels() > 0; }))
        continue;
      taken.push_back(island.box);
      if (island.is_faded) apart.push_back(std::move(island));
    }
    return apart;
  }

 private:
  using Found = std::pair<double, Island>;

  /// Of the box's mean scores against those of a ring around it, and the variances of that.
  /// False where either has too few pixels.
  bool measure(const Box& box) {
    const auto inner = sums_.over(box);
    const auto outer = sums_.over(box.grown(ring_of(box), ring_of(box)));
    const double own = 1 / std::max(inner(2 * rank_), 1.0);
    const double ring = 1 / std::max(outer(2 * rank_) - inner(2 * rank_), 1.0);
    if (inner(2 * rank_) < 0.5 || own <= ring) return false;
    for (long k = 0; k < rank_; ++k) {
      contrast_[k] = inner(k) * (own + ring) - outer(k) * ring;
      // No less than the ring's, or a box that happens to have few counts would stand out. The last
      // term is Bernstein's, since a few counts stray further than Gaussian noise.
      variance_[k] =
          std::max(inner(rank_ + k) * own, (outer(rank_ + k) - inner(rank_ + k)) * ring) *
              (own + ring) +
          std::abs(contrast_[k]) * own * one_count_[k] + 1e-30;
    }
    return true;
  }

  void scan(long side) {
    const Box& held = scores_.box;
    const Box size = Box{0, 0, side, side}.within({0, 0, held.width(), held.height()});
    const Box starts{held.left, held.top, held.right - size.right + 1,
                     held.bottom - size.bottom + 1};
    const auto box_at = [&](long i) {
      const long x = starts.left + i % starts.width();
      const long y = starts.top + i / starts.width();
      return Box{x, y, x + size.right, y + size.bottom};
    };
    std::vector<std::vector<double>> sizes(rank_);
    for (const Chunk& one : sample_rows(starts.pixels(), boxes_for_texture)) {
      if (!measure(box_at(static_cast<long>(one.first)))) continue;
      for (long k = 0; k < rank_; ++k)
        sizes[k].push_back(std::abs(contrast_[k]) / std::sqrt(variance_[k]));
    }
    if (sizes.front().empty()) return;
    const double of_noise = sum_widening(scores_.model.pixels.sharing, size.right, size.bottom);
    const ArrayXd texture = ArrayXd::NullaryExpr(rank_, [&](long k) {
      return std::max(std::pow(median_of(sizes[k]) / median_size_of_noise, 2), of_noise);
    });
    // Laurent and Massart's bound on a sum of so many squares.
    const double rarity = std::log(static_cast<double>(scores_.map.spectra)) + island_margin;
    const auto terms = static_cast<double>(rank_);
    const double limit = terms + 2 * std::sqrt(terms * rarity) + 2 * rarity;
    // A wide box loses little where it is a pixel off.
    const long step = side / 4 + 1;
    for (long i = 0; i < starts.pixels(); ++i) {
      const Box box = box_at(i);
      if (box.left % step != 0 || box.top % step != 0 || !measure(box)) continue;
      if (const double power = (contrast_.square() / (variance_ * texture)).sum(); power > limit)
        examine(box, contrast_ / (variance_ * texture * power), power);
    }
  }

  /// The `weights` read a spectrum's scores as a share of the contrast.
  void examine(const Box& box, const ArrayXd& weights, double power) {
    const auto mean_over = [&](const Box& part) {
      const auto sums = sums_.over(part);
      double sum = 0;
      for (long k = 0; k < rank_; ++k) sum += weights[k] * sums(k);
      return sums(2 * rank_) > 0.5 ? sum / sums(2 * rank_) : NAN;
    };
    const auto [left, top, right, bottom] = box;
    const long ring = ring_of(box);
    for (const Box& side :
         {Box{left - ring, top, left, bottom}, Box{right, top, right + ring, bottom},
          Box{left, top - ring, right, top}, Box{left, bottom, right, bottom + ring}}) {
      // It is NaN beyond the map.
      if (mean_over(box) - mean_over(side) < least_side_share) return;
    }
    double lost = 0;
    double highest = -HUGE_VAL;
    for (long y = top; y < bottom; ++y) {
      for (long x = left; x < right; ++x) {
        const kernels::Planes<Real> pixel = scores_[scores_.box.place_of(x, y)];
        for (int k = 0; k < rank_ && is_usual(scores_.model, pixel); ++k)
          lost += weights[k] * (pixel(Scores::measured, k) - pixel(Scores::estimate, k));
        highest = std::fmax(highest, mean_over({x, y, x + 1, y + 1}));
      }
    }
    const auto pixels = static_cast<double>(box.pixels());
    if (highest - mean_over(box) + 1 > most_share_of_a_pixel * pixels) return;
    Island& island = found_.emplace_back(power, Island{box, lost > least_loss * pixels}).second;
    const Factors& factors = scores_.model.factors;
    const Eigen::VectorXd direction = Eigen::VectorXd::NullaryExpr(factors.points, [&](long j) {
                                        double sum = 0;
                                        for (long k = 0; k < rank_; ++k)
                                          sum += contrast_[k] * factors.whitened(k, j);
                                        return sum;
                                      }).normalized();
    island.direction.assign(direction.begin(), direction.end());
    direction.cwiseAbs().maxCoeff(&island.point);
  }

  HeldScores<Real>& scores_;
  long rank_ = scores_.rank;
  ScoreSums sums_{scores_};
  ArrayXd contrast_{rank_}, variance_{rank_};
  /// The most that one count adds to each score.
  ArrayXd one_count_ = ArrayXd::NullaryExpr(rank_, [this](long k) {
    const PoolModel& model = scores_.model;
    double most = 0;
    for (std::size_t j = 0; j < model.factors.points; ++j)
      most = std::max(most, std::abs(model.factors.whitened(k, j)) * model.pixels.noise_slope[j]);
    return most;
  });
  std::vector<Found> found_;
};

}  // namespace

template <class Real>
std::vector<Island> find_islands(HeldScores<Real>& scores) {
  return scores.rank > 0 ? IslandFinder<Real>(scores).find() : std::vector<Island>{};
}

template std::vector<Island> find_islands(HeldScores<float>&);
template std::vector<Island> find_islands(HeldScores<double>&);

}  // namespace entrospec
