#include "simd/fourier_tables.hpp"

#include <cmath>
#include <cstdint>
#include <numbers>
#include <tuple>

#include "simd/fourier.hpp"
#include "simd/teams.hpp"

namespace entrospec::simd {
namespace {

using kernels::Complex;

/// Empty unless `size` has no prime factor above 5.
std::vector<int> radices_of(int size) {
  std::vector<int> radices;
  for (const int radix : {3, 5}) {
    for (; size % radix == 0; size /= radix) radices.push_back(radix);
  }
  if ((size & (size - 1)) != 0) return {};
  while (size > 1) {
    const int radix = size == 2 ? 2 : (size == 4 || size == 16 ? 4 : 8);
    radices.push_back(radix);
    size /= radix;
  }
  return radices;
}

/// The size of at least `least` whose stages do the least work.
int cheapest_size(int least) {
  int best = 0;
  double best_cost = 0;
  for (int fives = 1; fives < 2 * least; fives *= 5) {
    for (int odd = fives; odd < 2 * least; odd *= 3) {
      int size = odd;
      while (size < least) size *= 2;
      double cost = 0;
      for (const int radix : radices_of(size)) cost += size * (5.0 + (radix == 5 ? 7 : radix));
      if (best == 0 || cost < best_cost) std::tie(best, best_cost) = std::pair{size, cost};
    }
  }
  return best;
}

/// exp(-2 pi i numerator / denominator)
template <class Real>
Complex<Real> unit_root(std::int64_t numerator, std::int64_t denominator) {
  const double angle = -2 * std::numbers::pi * static_cast<double>(numerator % denominator) /
                       static_cast<double>(denominator);
  return {static_cast<Real>(std::cos(angle)), static_cast<Real>(std::sin(angle))};
}

template <class Real>
void plan_stages(FourierPlan<Real>& plan, std::vector<Complex<Real>>& twiddles) {
  twiddles.reserve(plan.size);  // All stages together have size - 1, so the pointers stay valid.
  int block = plan.size;
  for (const int radix : radices_of(plan.size)) {
    plan.stages.at(plan.stage_count++) = {radix, block, twiddles.data() + twiddles.size()};
    for (std::int64_t k = 0; k < block / radix; ++k) {
      for (int i = 1; i < radix; ++i) twiddles.push_back(unit_root<Real>(i * k, block));
    }
    block /= radix;
  }
}

/// Made in double whatever the plan's type, since every transform inherits its error.
std::vector<Complex<double>> chirp_response(int length, int size) {
  FourierPlan<double> plan{};
  plan.size = size;
  std::vector<Complex<double>> twiddles;
  plan_stages(plan, twiddles);
  std::vector<Complex<double>> response(size);
  for (std::int64_t k = 1 - length; k <= length / 2; ++k) {
    response[(k + size) % size] = scaled(conj(unit_root<double>(k * k, 2L * length)), 1.0 / size);
  }
  scramble_transform<Alone<double>, false>(plan, 0, response.data());
  return response;
}

}  // namespace

template <class Real>
FourierTables<Real>::FourierTables(int length) {
  const bool direct = length % 2 == 0 && !radices_of(length / 2).empty();
  plan_.length = length;
  plan_.size = direct ? length / 2 : cheapest_size(length + length / 2);
  plan_stages(plan_, twiddles_);
  if (direct) {
    for (int n = 0; n <= plan_.size; ++n) {
      int place = 0;
      int rest = n;
      for (int s = 0; s < plan_.stage_count; rest /= plan_.stages[s++].radix) {
        place += rest % plan_.stages[s].radix * (plan_.stages[s].block / plan_.stages[s].radix);
      }
      position_.push_back(place);
      phases_.push_back(unit_root<Real>(n, length));
    }
    plan_.position = position_.data();
  } else {
    for (std::int64_t k = 0; k < length; ++k)
      phases_.push_back(unit_root<Real>(k * k, 2L * length));
    for (const Complex<double>& z : chirp_response(length, plan_.size)) {
      chirp_response_.push_back({static_cast<Real>(z.re), static_cast<Real>(z.im)});
    }
    plan_.chirp_response = chirp_response_.data();
  }
  plan_.phases = phases_.data();
}

template class FourierTables<float>;
template class FourierTables<double>;

}  // namespace entrospec::simd
