#include "simd/fourier_tables.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <tuple>

#include "fourier/floor.hpp"
#include "simd/fourier.hpp"
#include "simd/teams.hpp"

namespace entrospec::simd {
namespace {

using kernels::Complex;

/// In rising order.
std::vector<int> odd_factors(int size) {
  while (size % 2 == 0) size /= 2;
  std::vector<int> factors;
  for (int factor = 3; factor * factor <= size; factor += 2) {
    for (; size % factor == 0; size /= factor) factors.push_back(factor);
  }
  if (size > 1) factors.push_back(size);
  return factors;
}

/// The sum of the prime factors that have no butterfly. Their time for each point is in step.
int summed_work(int size) {
  int work = 0;
  for (const int factor : odd_factors(size)) work += factor > 5 ? factor : 0;
  return work;
}

std::vector<int> radices_of(int size) {
  std::vector<int> radices = odd_factors(size);
  for (const int radix : radices) size /= radix;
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
void append_narrowed(const std::vector<Complex<double>>& values, std::vector<Complex<Real>>& to) {
  for (const Complex<double>& z : values)
    to.push_back({static_cast<Real>(z.re), static_cast<Real>(z.im)});
}

/// Where the complex transform leaves frequency n.
template <class Real>
int scrambled_place(const FourierPlan<Real>& plan, int n) {
  int place = 0;
  for (int s = 0; s < plan.stage_count; n /= plan.stages[s++].radix) {
    place += n % plan.stages[s].radix * (plan.stages[s].block / plan.stages[s].radix);
  }
  return place;
}

/// The powers of the least generator of a prime's residues, from the 0th.
std::vector<int> generator_powers(int prime) {
  for (std::int64_t generator = 2;; ++generator) {
    std::vector<int> powers{1};
    for (std::int64_t power = generator; power != 1; power = power * generator % prime)
      powers.push_back(static_cast<int>(power));
    if (std::ssize(powers) == prime - 1) return powers;
  }
}

Route route_of(int length) {
  const int summed = summed_work(length);
  // Rader's route takes two transforms, and some reordering.
  if (summed == length && 2 * summed_work(length - 1) + 40 < std::min(summed, max_summed_prime))
    return Route::rader;
  if (summed > max_summed_prime) return Route::chirp;
  return length % 2 == 0 ? Route::halves : Route::rows;
}

}  // namespace

template <class Real>
FourierTables<Real>::FourierTables(int length) {
  plan_.length = length;
  plan_.route = route_of(length);
  switch (plan_.route) {
    case Route::halves: plan_halves(); break;
    case Route::rows: plan_rows(odd_factors(length).back()); break;
    case Route::rader: plan_rader(); break;
    case Route::chirp: plan_chirp(); break;
  }
  plan_.position = position_.data();
  plan_.phases = phases_.data();
  plan_.response = response_.data();
}

template <class Real>
FourierTables<Real>::FourierTables(const kernels::Program<Real>& program)
    : FourierTables(program.length) {
  if (program.fast.order > 0) plan_pruned(program.fast.order);
}

template <class Real>
const Complex<Real>* FourierTables<Real>::add_roots(int prime) {
  std::vector<Complex<Real>>& roots = roots_.emplace_back();
  for (std::int64_t k = 1; k <= prime / 2; k += roots_at_once) {
    for (int j = 1; j <= prime / 2; ++j) {
      for (int i = 0; i < roots_at_once; ++i)
        roots.push_back(conj(unit_root<Real>(j * (k + i), prime)));
    }
  }
  return roots.data();
}

template <class Real>
void FourierTables<Real>::plan_stages(int size) {
  plan_.size = size;
  twiddles_.reserve(size);  // All stages together have size - 1, so the pointers stay valid.
  int block = size;
  for (const int radix : radices_of(size)) {
    plan_.stages.at(plan_.stage_count++) = {radix, block, twiddles_.data() + twiddles_.size(),
                                            summed_work(radix) > 0 ? add_roots(radix) : nullptr};
    for (std::int64_t k = 0; k < block / radix; ++k) {
      for (int i = 1; i < radix; ++i) twiddles_.push_back(unit_root<Real>(i * k, block));
    }
    block /= radix;
  }
}

template <class Real>
void FourierTables<Real>::plan_halves() {
  plan_stages(plan_.length / 2);
  for (int n = 0; n <= plan_.size; ++n) {
    position_.push_back(scrambled_place(plan_, n));
    phases_.push_back(unit_root<Real>(n, plan_.length));
  }
}

template <class Real>
void FourierTables<Real>::plan_rows(int height) {
  const int width = plan_.length / height;
  plan_stages(width);
  plan_.column = {height, add_roots(height)};
  plan_.work_size = (height / 2 + 1) * width;
  for (int n = 0; n < plan_.length; ++n) {
    const int row = n % height;
    position_.push_back(2 * row < height ? row * width + scrambled_place(plan_, n / height) : -1);
  }
  for (std::int64_t place = 0; place < plan_.work_size; ++place)
    phases_.push_back(unit_root<Real>(place / width * (place % width), plan_.length));
}

// The two responses are made in double whatever the plan's type, since every transform inherits
// their error.

template <class Real>
void FourierTables<Real>::plan_rader() {
  const int shorter = plan_.length - 1;
  shorter_ = std::make_unique<FourierTables>(shorter);
  plan_.shorter = &shorter_->plan();
  plan_.work_size = plan_.length;
  const std::vector<int> powers = generator_powers(plan_.length);
  position_.resize(plan_.length);
  std::vector<Complex<double>> pairs(shorter / 2);
  for (int i = 0; i < shorter; ++i) {
    position_[powers[i]] = i;
    const Complex<double> root = unit_root<double>(powers[i], plan_.length);
    (i % 2 == 0 ? pairs[i / 2].re : pairs[i / 2].im) = (root.re - root.im) / shorter;
  }
  std::vector<Complex<double>> response(shorter / 2 + 1);
  ByHalves<Alone<double>>::forward(FourierTables<double>(shorter).plan(), &pairs[0].re,
                                   response.data());
  append_narrowed(response, response_);
}

template <class Real>
void FourierTables<Real>::plan_chirp() {
  const int length = plan_.length;
  const int size = cheapest_size(length + length / 2);
  plan_stages(size);
  plan_.work_size = size;
  for (std::int64_t k = 0; k < length; ++k)
    phases_.push_back(unit_root<Real>(k * k, std::ptrdiff_t{2} * length));
  std::vector<Complex<double>> response(size);
  for (std::int64_t k = 1 - length; k <= length / 2; ++k) {
    response[(k + size) % size] =
        scaled(conj(unit_root<double>(k * k, std::ptrdiff_t{2} * length)), 1.0 / size);
  }
  // The halves of twice that size are these same stages.
  scramble_transform<Alone<double>, false>(FourierTables<double>(2 * size).plan(), 0,
                                           response.data());
  append_narrowed(response, response_);
}

// Kaiser and Bessel's window, in the form whose transform ends where the order's first alias lies.
template <class Real>
void FourierTables<Real>::plan_pruned(int order) {
  using std::numbers::pi;
  constexpr int taps = pruned_taps<Real>;
  constexpr double reach = taps / 2.0;
  constexpr double first_alias = 1.5 * pi;
  const int length = plan_.length;
  const int cells = kernels::low_pass_samples(order);
  const auto transform = [](double frequency) {
    return std::cyl_bessel_i(0,
                             reach * std::sqrt(first_alias * first_alias - frequency * frequency));
  };
  const double area = transform(0);
  const auto window = [area](double distance) {
    const double root = std::max(std::sqrt(reach * reach - distance * distance), 1e-8);
    const double rise = std::exp(first_alias * root);
    return (rise - 1 / rise) / (2 * pi * area * root);
  };
  for (int n = 0; n <= order; ++n)
    gains_.push_back(static_cast<Real>(area / transform(2 * pi * n / cells)));
  cell_ends_.resize(cells + 2 * taps);
  taps_.resize(length * taps);
  for (int j = 0; j < length; ++j) {
    const double place = (j + 0.5) * cells / length;
    const auto cell = static_cast<int>(place);
    ++cell_ends_[cell];
    places_.push_back(static_cast<Real>(place / cells - 0.5));
    // A point has its mirror image's taps, backwards, unless it lies on a sample.
    const bool is_mirrored = 2 * j >= length && place > cell;
    for (int tap = 0; tap < taps; ++tap) {
      taps_[j * taps + tap] = is_mirrored
                                  ? taps_[(length - j) * taps - 1 - tap]
                                  : static_cast<Real>(window(place - cell + reach - 1 - tap));
    }
  }
  std::partial_sum(cell_ends_.begin(), cell_ends_.end(), cell_ends_.begin());
  coarse_ = std::make_unique<FourierTables>(cells);
  plan_.pruned = {order,        &coarse_->plan(), cell_ends_.data(),
                  taps_.data(), gains_.data(),    places_.data()};
}

template class FourierTables<float>;
template class FourierTables<double>;

}  // namespace entrospec::simd
