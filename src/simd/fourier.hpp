// Real Fourier transforms with one spectrum in each SIMD lane, unnormalised like cuFFT's.
// Lanes never mix, so a huge or NaN spectrum cannot spoil another, and no plan is timed, so
// every run rounds alike. docs/performance.md compares them with FFTW.
#pragma once

#include <array>
#include <cstddef>

#include "simd/fourier_tables.hpp"

namespace entrospec::simd {

using kernels::Complex;
using kernels::ComplexOf;
using kernels::RealOf;
using kernels::ValueOf;

/// z times -i, or times i for the inverse transform.
template <bool Inverse, class V>
ENTROSPEC_INLINE Complex<V> quarter_turn(const Complex<V>& z) {
  return Inverse ? Complex<V>{-z.im, z.re} : Complex<V>{z.im, -z.re};
}

/// The transform of length Radix, in place.
template <class Real, int Radix, bool Inverse, class C>
ENTROSPEC_INLINE void butterfly(C* v) {
  const auto spread = [v](int low, int high, const C& sum, const C& difference)
      __attribute__((always_inline)) {
    v[low] = sum + difference;
    v[high] = sum - difference;
  };
  if constexpr (Radix == 2) {
    spread(0, 1, C(v[0]), C(v[1]));
  } else if constexpr (Radix == 3) {
    const C sum = v[1] + v[2];
    spread(1, 2, v[0] - scaled(sum, Real{0.5}),
           quarter_turn<Inverse>(scaled(v[1] - v[2], static_cast<Real>(0.8660254037844386))));
    v[0] = v[0] + sum;
  } else if constexpr (Radix == 4) {
    const C even = v[0] + v[2];
    const C odd = v[1] + v[3];
    spread(1, 3, v[0] - v[2], quarter_turn<Inverse>(v[1] - v[3]));
    spread(0, 2, even, odd);
  } else if constexpr (Radix == 5) {
    constexpr auto cos1 = static_cast<Real>(0.30901699437494742);
    constexpr auto cos2 = static_cast<Real>(-0.80901699437494742);
    constexpr auto sin1 = static_cast<Real>(0.95105651629515357);
    constexpr auto sin2 = static_cast<Real>(0.58778525229247313);
    const C outer = v[1] + v[4];
    const C inner = v[2] + v[3];
    const C outer_odd = quarter_turn<Inverse>(v[1] - v[4]);
    const C inner_odd = quarter_turn<Inverse>(v[2] - v[3]);
    spread(1, 4, v[0] + scaled(outer, cos1) + scaled(inner, cos2),
           scaled(outer_odd, sin1) + scaled(inner_odd, sin2));
    spread(2, 3, v[0] + scaled(outer, cos2) + scaled(inner, cos1),
           scaled(outer_odd, sin2) - scaled(inner_odd, sin1));
    v[0] = v[0] + outer + inner;
  } else {
    constexpr auto root_half = static_cast<Real>(0.70710678118654752);
    C even[] = {v[0], v[2], v[4], v[6]};
    C odd[] = {v[1], v[3], v[5], v[7]};
    butterfly<Real, 4, Inverse>(even);
    butterfly<Real, 4, Inverse>(odd);
    spread(0, 4, even[0], odd[0]);
    spread(1, 5, even[1], scaled(odd[1] + quarter_turn<Inverse>(odd[1]), root_half));
    spread(2, 6, even[2], quarter_turn<Inverse>(odd[2]));
    spread(3, 7, even[3], scaled(quarter_turn<Inverse>(odd[3]) - odd[3], root_half));
  }
}

template <class Team, int Radix, bool Inverse, bool Twiddled>
ENTROSPEC_INLINE void butterfly_at(ComplexOf<Team>* x, std::ptrdiff_t stride,
                                   const Complex<RealOf<Team>>* twiddles) {
  ComplexOf<Team> v[Radix];
#pragma GCC unroll 8
  for (int i = 0; i < Radix; ++i) {
    v[i] = Twiddled && Inverse && i > 0 ? x[i * stride] * conj(twiddles[i - 1]) : x[i * stride];
  }
  butterfly<RealOf<Team>, Radix, Inverse>(v);
#pragma GCC unroll 8
  for (int i = 0; i < Radix; ++i) {
    x[i * stride] = Twiddled && !Inverse && i > 0 ? v[i] * twiddles[i - 1] : v[i];
  }
}

template <class Team, int Radix, bool Inverse>
void run_radix(const FourierStage<RealOf<Team>>& stage, ComplexOf<Team>* x, int count) {
  const int stride = stage.block / Radix;
  for (ComplexOf<Team>* const end = x + count; x < end; x += stage.block) {
    butterfly_at<Team, Radix, Inverse, false>(x, stride, stage.twiddles);
    for (std::ptrdiff_t k = 1; k < stride; ++k) {
      butterfly_at<Team, Radix, Inverse, true>(x + k, stride, stage.twiddles + k * (Radix - 1));
    }
  }
}

template <class Team, bool Inverse>
void run_stage(const FourierStage<RealOf<Team>>& stage, ComplexOf<Team>* x, int count) {
  switch (stage.radix) {
    case 2: return run_radix<Team, 2, Inverse>(stage, x, count);
    case 3: return run_radix<Team, 3, Inverse>(stage, x, count);
    case 4: return run_radix<Team, 4, Inverse>(stage, x, count);
    case 5: return run_radix<Team, 5, Inverse>(stage, x, count);
    default: return run_radix<Team, 8, Inverse>(stage, x, count);
  }
}

/// The complex transform in place. Frequencies are in scrambled order, after the forward
/// transform and before the inverse. Depth first, until a block fits the first-level cache.
template <class Team, bool Inverse>
void scramble_transform(const FourierPlan<RealOf<Team>>& plan, int first_stage,
                        ComplexOf<Team>* x) {
  const auto& stage = plan.stages[first_stage];
  const int remaining = plan.stage_count - first_stage;
  if (stage.block * sizeof *x <= 16384) {
    for (int s = 0; s < remaining; ++s) {
      run_stage<Team, Inverse>(plan.stages[first_stage + (Inverse ? remaining - 1 - s : s)], x,
                               stage.block);
    }
    return;
  }
  if (!Inverse) run_stage<Team, false>(stage, x, stage.block);
  for (int start = 0; start < stage.block; start += stage.block / stage.radix) {
    scramble_transform<Team, Inverse>(plan, first_stage + 1, x + start);
  }
  if (Inverse) run_stage<Team, true>(stage, x, stage.block);
}

/// The convolution at the heart of chirp-z. `used` values of `work` are set.
template <class Team, bool Adjoint>
void convolve_with_chirp(const FourierPlan<RealOf<Team>>& plan, ComplexOf<Team>* work, int used) {
  for (int k = used; k < plan.size; ++k) work[k] = {ValueOf<Team>{}, ValueOf<Team>{}};
  scramble_transform<Team, false>(plan, 0, work);
  for (int k = 0; k < plan.size; ++k) {
    work[k] = work[k] * (Adjoint ? conj(plan.chirp_response[k]) : plan.chirp_response[k]);
  }
  scramble_transform<Team, true>(plan, 0, work);
}

/// Overwrites `y`. Only chirp-z uses `work`, which then holds plan.size values.
template <class Team, class C = ComplexOf<Team>>
void forward_transform(const FourierPlan<RealOf<Team>>& plan, ValueOf<Team>* y, C* spectrum,
                       C* work) {
  using Real = RealOf<Team>;
  const int half = plan.length / 2;
  if (plan.position == nullptr) {
    for (int j = 0; j < plan.length; ++j)
      work[j] = {y[j] * plan.phases[j].re, y[j] * plan.phases[j].im};
    convolve_with_chirp<Team, false>(plan, work, plan.length);
    for (int n = 0; n <= half; ++n) spectrum[n] = work[n] * plan.phases[n];
    return;
  }
  auto* z = reinterpret_cast<C*>(y);
  scramble_transform<Team, false>(plan, 0, z);
  for (int n = 0; 2 * n <= half; ++n) {
    const C low = z[plan.position[n]];
    const C high = conj(z[plan.position[half - n]]);
    const C even = scaled(low + high, Real{0.5});
    const C odd = quarter_turn<false>(low - high) * scaled(plan.phases[n], Real{0.5});
    spectrum[n] = even + odd;
    spectrum[half - n] = conj(even - odd);
  }
}

/// The imaginary parts of bin 0 and of a Nyquist bin must be 0.
template <class Team, class C = ComplexOf<Team>>
void inverse_transform(const FourierPlan<RealOf<Team>>& plan, const C* spectrum, ValueOf<Team>* y,
                       C* work) {
  using Real = RealOf<Team>;
  const int half = plan.length / 2;
  if (plan.position == nullptr) {
    for (int n = 0; n <= half; ++n) {
      const Real mirrored = n == 0 || 2 * n == plan.length ? 1 : 2;
      work[n] = spectrum[n] * scaled(conj(plan.phases[n]), mirrored);
    }
    convolve_with_chirp<Team, true>(plan, work, half + 1);
    for (int j = 0; j < plan.length; ++j) {
      y[j] = work[j].re * plan.phases[j].re + work[j].im * plan.phases[j].im;
    }
    return;
  }
  auto* z = reinterpret_cast<C*>(y);
  for (int n = 0; 2 * n <= half; ++n) {
    const C high = conj(spectrum[half - n]);
    const C even = spectrum[n] + high;
    const C odd = quarter_turn<true>(spectrum[n] - high) * conj(plan.phases[n]);
    z[plan.position[half - n]] = conj(even - odd);
    z[plan.position[n]] = even + odd;
  }
  scramble_transform<Team, true>(plan, 0, z);
}

}  // namespace entrospec::simd
