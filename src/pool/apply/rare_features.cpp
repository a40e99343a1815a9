#include "pool/apply/rare_features.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "noise/sample.hpp"

namespace entrospec {
namespace {

/// A box's squared contrasts, each over the usual one, must exceed twice their number by this.
/// bench/maps.py counts the maps in which a feature that nobody planted is restored.
constexpr double least_rarity = 30;
constexpr std::array feature_sides{3L, 6L, 12L};
constexpr std::size_t most_features_in_tile = 12;
/// Of a squared normal number.
constexpr double median_square = 0.455;
/// The band has the points around the peak of the contrast that are above this share of it.
constexpr double band_edge = 0.3;

using Contrast = std::array<double, kernels::max_mixed_scores>;

/// The sums of the estimates, and last of the usable pixels, over any box.
class EstimateSums {
 public:
  template <class Real>
  explicit EstimateSums(HeldScores<Real>& scores)
      : rank(std::min<int>(static_cast<int>(scores.model.rank), kernels::max_mixed_scores)),
        held_(scores.box),
        sums_((held_.width() + 1) * (held_.height() + 1) * (rank + 1)) {
    for (long y = held_.top; y < held_.bottom; ++y) {
      std::vector<double> along(rank + 1);
      for (long x = held_.left; x < held_.right; ++x) {
        if (const kernels::Planes<Real> pixel = scores[held_.place_of(x, y)];
            is_usual(scores.model, pixel)) {
          for (int k = 0; k < rank; ++k) along[k] += pixel(kernels::Scores::estimate, k);
          ++along[rank];
        }
        for (int k = 0; k <= rank; ++k)
          sums_[corner(x + 1, y + 1) + k] = sums_[corner(x + 1, y) + k] + along[k];
      }
    }
  }

  /// The mean of each score in the box less that in the ring around it, times the root of the box's
  /// pixels. So noise alone gives about 1 at any size.
  [[nodiscard]] Contrast contrast(const Box& box, long ring) const {
    const auto inner = over(box);
    const auto outer = over(box.grown(ring, ring).within(held_));
    const double count = inner(rank);
    const double around = outer(rank) - count;
    Contrast found{};
    if (count < 2 || around < count / 4) return found;
    const double unit = 1 / std::sqrt(count);
    const double ratio = count / around;
    for (int k = 0; k < rank; ++k) found[k] = (inner(k) - (outer(k) - inner(k)) * ratio) * unit;
    return found;
  }

  const int rank;

 private:
  struct Corners {
    std::array<const double*, 4> at;
    double operator()(int k) const { return at[0][k] - at[1][k] - at[2][k] + at[3][k]; }
  };
  [[nodiscard]] long corner(long x, long y) const {
    return ((y - held_.top) * (held_.width() + 1) + x - held_.left) * (rank + 1);
  }
  [[nodiscard]] Corners over(const Box& box) const {
    return {{&sums_[corner(box.right, box.bottom)], &sums_[corner(box.left, box.bottom)],
             &sums_[corner(box.right, box.top)], &sums_[corner(box.left, box.top)]}};
  }

  Box held_;
  std::vector<double> sums_;
};

/// Judges the boxes that are about `side` pixels wide.
class SizeOfFeature {
 public:
  SizeOfFeature(const EstimateSums& sums, const Box& held, long side)
      : sums_(sums), held_(held), ring_((side + 1) / 2) {
    for (long y = held.top; y < held.bottom; y += ring_) {
      for (long x = held.left; x < held.right; x += ring_)
        boxes.push_back(Box{x, y, x + side, y + side}.within(held));
    }
    // So many give the median well enough.
    const std::size_t step = boxes.size() / 256 | 1U;
    std::vector<Contrast> all;
    for (std::size_t i = 0; i < boxes.size(); i += step) all.push_back(contrast(boxes[i]));
    for (int k = 0; k < sums.rank; ++k) {
      std::vector<double> squares;
      std::ranges::transform(all, std::back_inserter(squares),
                             [k](const Contrast& own) { return own[k] * own[k]; });
      inverse_usual_[k] = 1 / (1 + median_of(squares) / median_square);
    }
  }

  [[nodiscard]] Contrast contrast(const Box& box) const { return sums_.contrast(box, ring_); }

  [[nodiscard]] double rarity(const Box& box) const {
    const Contrast own = contrast(box);
    double sum = -2 * sums_.rank;
    for (int k = 0; k < sums_.rank; ++k) sum += own[k] * own[k] * inverse_usual_[k];
    return sum;
  }

  /// Moves each side for as long as the rarity grows.
  [[nodiscard]] Box outlined(Box best) const {
    for (double before = -HUGE_VAL, most = rarity(best); most > before;) {
      before = most;
      for (long Box::*side : {&Box::left, &Box::top, &Box::right, &Box::bottom}) {
        for (const long step : {-1, 1}) {
          Box box = best;
          box.*side += step;
          box = box.within(held_);
          if (box.pixels() == 0 || std::max(box.width(), box.height()) > 4 * ring_) continue;
          if (const double own = rarity(box); own > most)
            std::tie(most, best) = std::pair(own, box);
        }
      }
    }
    return best;
  }

  /// The part of the contrast that is not the tile's usual texture.
  [[nodiscard]] Contrast rare_contrast(const Box& box) const {
    Contrast own = contrast(box);
    for (int k = 0; k < sums_.rank; ++k)
      own[k] *= 1 - 1 / std::max(own[k] * own[k] * inverse_usual_[k], 1.0);
    return own;
  }

  std::vector<Box> boxes;

 private:
  const EstimateSums& sums_;
  Box held_;
  long ring_;
  Contrast inverse_usual_{};
};

RareFeature described(const Factors& factors, const Box& box, const Contrast& contrast, int rank) {
  std::vector<double> spectrum(factors.points);
  for (std::size_t j = 0; j < factors.points; ++j) {
    for (int k = 0; k < rank; ++k)
      spectrum[j] +=
          contrast[k] * factors.fit[(k + 1) * factors.points + j] * factors.inverse_noise[j];
  }
  const auto peak =
      std::ranges::max_element(spectrum, {}, [](double value) { return std::abs(value); });
  const auto is_outside = [&](double value) { return !(value / *peak > band_edge); };
  const auto first = std::find_if(std::reverse_iterator(peak), spectrum.rend(), is_outside).base();
  const auto end = std::find_if(peak + 1, spectrum.end(), is_outside);
  return {
      box,
      {static_cast<std::size_t>(first - spectrum.begin()), static_cast<std::size_t>(end - first)},
      std::copysign(1.0, *peak)};
}

}  // namespace

template <class Real>
std::vector<RareFeature> find_rare_features(HeldScores<Real>& scores) {
  const EstimateSums sums(scores);
  std::vector<SizeOfFeature> sizes;
  std::vector<std::tuple<double, std::size_t, Box>> suspects;
  for (const long side : feature_sides) {
    const SizeOfFeature& size = sizes.emplace_back(sums, scores.box, side);
    for (const Box& box : size.boxes) {
      // The best box is seldom one of these.
      if (const double rarity = size.rarity(box); rarity > least_rarity / 3)
        suspects.emplace_back(rarity, sizes.size() - 1, box);
    }
  }
  const auto rarest_first = [&] {
    std::ranges::stable_sort(suspects, std::greater(),
                             [](const auto& own) { return std::get<0>(own); });
  };
  rarest_first();
  suspects.resize(std::min(suspects.size(), 8 * most_features_in_tile));
  for (auto& [rarity, size, box] : suspects)
    rarity = sizes[size].rarity(box = sizes[size].outlined(box));
  rarest_first();
  std::vector<RareFeature> found;
  for (const auto& [rarity, size, box] : suspects) {
    if (rarity < least_rarity || found.size() == most_features_in_tile) break;
    if (std::ranges::none_of(found, [own = box](const RareFeature& other) {
          return 2 * other.box.within(own).pixels() > own.pixels();
        }))
      found.push_back(
          described(scores.model.factors, box, sizes[size].rare_contrast(box), sums.rank));
  }
  return found;
}

template std::vector<RareFeature> find_rare_features(HeldScores<float>&);
template std::vector<RareFeature> find_rare_features(HeldScores<double>&);

}  // namespace entrospec
