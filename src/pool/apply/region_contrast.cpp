#include "pool/apply/region_contrast.hpp"

#include <cmath>

#include "maps/contrast.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using kernels::Scores;

/// All that is left of the taken after so many blurs goes back, which costs a hundredth of the
/// noise variance, and gains more. Noise that pixels share takes up to two more for that cost.
constexpr int sure_blurs = 3;
/// Short spectra have too few points for the guard's bands to find a faint island. So a score goes
/// back whole where that blur stands out by the second of these deviations, and begins to at the
/// first.
constexpr float island_begins = 2, island_is_sure = 3.5;
/// It does so too on a faint edge: where the estimate changes over four pixels by between twice the
/// first of these and the second, in units of one pixel's noise. The patch step follows a stronger
/// edge. They were set on islands planted in a measured ellipsometry map.
constexpr float edge_begins = 0.3F, edge_is_plain = 1.5F;

/// The covariance of a pixel's unit noise with its own blur by so many octaves, along one side.
double own_share(const std::array<double, 2>& correlations, int blurs, std::ptrdiff_t size) {
  // The blurs add up to a triangle.
  const double reach = std::ldexp(1, blurs);
  double share = 0;
  for (std::ptrdiff_t distance = -2; distance <= 2; ++distance)
    share += correlation_at(correlations, distance) *
             std::max(reach - static_cast<double>(std::abs(distance)), 0.0) / (reach * reach);
  // Near the ends, the mirror adds to it.
  return size == 1 ? 1 : std::min(share * (1 + reach / (3.0 * static_cast<double>(size))), 1.0);
}

/// The share of a pixel's noise that is in its blur by so many octaves.
double from_octave(const Sharing& noise, const Box& box, int octave) {
  return own_share(noise.along, octave, box.width()) *
         own_share(noise.across, octave, box.height());
}

int blurs_before_sure(const PoolModel& model, const Box& box) {
  // Short spectra find their islands in that blur.
  if (model.is_short()) return sure_blurs;
  constexpr double cost_margin = 1.25;
  const double most_cost = cost_margin * from_octave({}, box, sure_blurs);
  int blurs = sure_blurs;
  while (blurs < kernels::most_blurs && from_octave(model.pixels.sharing, box, blurs) > most_cost)
    ++blurs;
  return blurs;
}

using Alone = simd::Alone<double>;

/// For short spectra: from 0 to 1, for each pixel.
template <class Real>
std::vector<float> islands_and_edges(HeldScores<Real>& scores, int score,
                                     const kernels::ContrastPlan& plan,
                                     const kernels::TakenImage<Alone, Real>& taken) {
  const auto width = static_cast<int>(scores.box.width());
  const auto height = static_cast<int>(scores.box.height());
  const float* const deviations = taken.deviations();
  std::vector<float> image(scores.box.pixels());
  std::vector<float> found(image.size());
  for (int i = 0; i < width * height; ++i)
    image[i] = deviations[i] > 0 ? static_cast<float>(scores[i](Scores::estimate, score)) : 0;
  kernels::blur<Alone>(width, height, 1, image.data(), taken.spare(), found.data());
  kernels::blur<Alone>(width, height, 2, found.data(), taken.spare(), image.data());
  const auto at = [&](int x, int y) {
    return image[kernels::mirrored(y, height) * width + kernels::mirrored(x, width)];
  };
  const auto noise =
      static_cast<float>(std::sqrt(taken.share_taken() * kernels::blurred_variance_share *
                                   plan.of_shared.at(plan.blurs)) +
                         1e-6);
  for (int i = 0; i < width * height; ++i) {
    const int x = i % width;
    const int y = i / width;
    const float step = std::hypot(at(x + 2, y) - at(x - 2, y), at(x, y + 2) - at(x, y - 2));
    const float island =
        (std::abs(taken.widest()[i]) / noise - island_begins) / (island_is_sure - island_begins);
    const float contrast = deviations[i] > 0 ? step / deviations[i] : 0;
    const float edge = std::min(contrast / edge_begins - 1, 2 - contrast / edge_is_plain);
    found[i] = std::clamp(std::max(island, edge), 0.0F, 1.0F);
  }
  return found;
}

}  // namespace

kernels::ContrastPlan contrast_plan(const PoolModel& model, const Box& box) {
  kernels::ContrastPlan plan{blurs_before_sure(model, box)};
  for (int octave = 0; octave <= kernels::most_blurs; ++octave) {
    plan.of_shared.at(octave) = from_octave(model.pixels.sharing, box, octave);
    plan.of_white.at(octave) = from_octave({}, box, octave);
  }
  return plan;
}

template <class Real>
SharesLeft restore_region_contrast(HeldScores<Real>& scores) {
  const kernels::ContrastPlan plan = contrast_plan(scores.model, scores.box);
  const kernels::TileScores<Real> tile = scores.view();
  std::vector<float> room(kernels::contrast_room(scores.box));
  SharesLeft shares_left(scores.rank);
  for (int k = 0; k < scores.rank; ++k) {
    kernels::TakenImage<Alone, Real> taken(tile, plan, k, room.data());
    taken.weigh_octaves(shares_left[k].data());
    if (scores.model.is_short()) {
      const std::vector<float> whole = islands_and_edges(scores, k, plan, taken);
      taken.restore([&](int i) { return whole[i]; });
    } else {
      taken.restore([](int /*i*/) { return 0.0F; });
    }
  }
  return shares_left;
}

template SharesLeft restore_region_contrast(HeldScores<float>&);
template SharesLeft restore_region_contrast(HeldScores<double>&);

}  // namespace entrospec
