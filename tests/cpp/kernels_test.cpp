// The steps of kernels/ and the lane transform, each against the oracle.
#include <gtest/gtest.h>

#include <numbers>
#include <random>

#include "fourier/floor.hpp"
#include "fourier/levinson.hpp"
#include "fourier/pole_fit.hpp"
#include "noise/cells.hpp"
#include "noise/sample.hpp"
#include "oracle.hpp"
#include "simd/fourier.hpp"
#include "simd/teams.hpp"
#include "tables/tables.hpp"

namespace entrospec {
namespace {

using Scalar = simd::Alone<double>;
using Pairs = std::vector<kernels::Complex<double>>;

Pairs as_pairs(const oracle::Coefficients& values) {
  Pairs pairs;
  for (const auto& z : values) pairs.push_back({z.real(), z.imag()});
  return pairs;
}

std::complex<double> as_complex(const kernels::Complex<double>& z) { return {z.re, z.im}; }

/// a_0 is not stored, so its place holds the prediction error.
Pairs levinson(const oracle::Coefficients& r) {
  const Pairs pairs = as_pairs(r);
  Pairs a(r.size());
  double error = r[0].real();
  for (int m = 1; m < static_cast<int>(r.size()); ++m)
    kernels::levinson_step<Scalar>(pairs.data(), m, a.data(), error);
  a[0].re = error;
  return a;
}

TEST(Levinson, AgreesWithADenseSolveOfEquation17) {
  for (const int order : {1, 2, 3, 8, 33, 64}) {
    const auto r = oracle::coefficients(oracle::noisy_lines(257, 1, 0.02, order), order);
    const Pairs fast = levinson(r);
    const auto dense = oracle::dense_toeplitz_solve(r);
    for (int k = 1; k <= order; ++k)
      EXPECT_LT(std::abs(as_complex(fast[k]) - dense[k]), 1e-12) << order << " " << k;
  }
}

TEST(TheFloor, HasTheSameExtentByTransformsAsBySums) {
  const Tables<double> tables = make_tables<double>(1024, {});
  const kernels::Program<double> program = tables.host_program();
  for (const int order : {33, 63, 64, 65, 128, 207}) {
    const Pairs x = as_pairs(oracle::coefficients(oracle::noisy_lines(1024, 1, 1, order), order));
    Pairs work(kernels::low_pass_samples(order) / 4);
    const auto found = kernels::extent_by_transform<Scalar>(
        program, [&](int n) { return x.at(n); }, order, work.data());
    const auto expected = kernels::low_pass_extent<Scalar>(program, x.data(), order);
    EXPECT_NEAR(found.low, expected.low, 1e-12) << order;
    EXPECT_NEAR(found.high, expected.high, 1e-12) << order;
    EXPECT_NEAR(found.skewness, expected.skewness, 1e-11) << order;
  }
}

TEST(Levinson, GivesTheExactSolutionOfEquation23ForALorentzian) {
  const double u = std::exp(-0.2);
  for (const double centre : {0.0, 100.3, 511.0}) {
    const Pairs a =
        levinson(oracle::coefficients(oracle::periodic_lorentzian(512, centre, 0.2), 4));
    EXPECT_NEAR(a[0].re, 1 - u * u, 1e-12);
    EXPECT_NEAR(std::abs(as_complex(a[1])), u, 1e-12);
    for (int k = 2; k <= 4; ++k) EXPECT_LT(std::abs(as_complex(a[k])), 1e-12);
  }
}

TEST(Levinson, MarksASpectrumThatIsNotPositive) {
  EXPECT_TRUE(std::isnan(levinson({1, 0.5, 2, 0})[0].re));
}

TEST(Extension, FollowsTheRecursionForAnyNumberOfTerms) {
  for (int terms = 1; terms <= 9; ++terms) {
    oracle::Coefficients expected =
        oracle::coefficients(oracle::noisy_lines(64, 1, 0.02, 3), terms);
    const auto a = oracle::dense_toeplitz_solve(expected);
    Pairs x = as_pairs(expected);
    x.resize(31);
    kernels::extend<Scalar>(as_pairs(a).data(), terms, x.data(), terms + 1, 31);
    expected.resize(31);
    for (int n = terms + 1; n < 31; ++n) {
      for (int k = 1; k <= terms; ++k) expected[n] -= a[k] * expected[n - k];
      EXPECT_LT(std::abs(as_complex(x[n]) - expected[n]), 1e-14);
    }
  }
}

TEST(PoleFit, AgreesWithDenseLeastSquares) {
  for (const auto& [order, terms] : {std::pair{4, 2}, {21, 10}, {90, 32}}) {
    const auto q = oracle::coefficients(oracle::noisy_lines(301, 1, 0.05, 7), order);
    const Pairs pairs = as_pairs(q);
    Pairs values(kernels::PoleSystem<double>::size(terms));
    const kernels::PoleSystem<double> system{values.data(), terms};
    kernels::pole_equations<Scalar>([&](int n) { return pairs[n]; }, order, 1e-5, system);
    kernels::solve_pole_equations<Scalar>(system);
    const auto dense =
        oracle::dense_pole_fit(q, terms, kernels::pole_ridge * 1e-5 * (order - terms));
    for (int k = 1; k <= terms; ++k)
      EXPECT_LT(std::abs(as_complex(system.right()[k - 1]) - dense[k]), 1e-9);
  }
}

void expect_defining_sum(int length) {
  const oracle::Values y = oracle::noisy_lines(length, 1, 0.3, 1);
  const simd::FourierTables<double> tables(length);
  Pairs storage(length);
  auto* const samples = &storage[0].re;
  std::copy(y.begin(), y.end(), samples);
  Pairs spectrum(length / 2 + 1);
  Pairs work(tables.plan().work_size);
  simd::forward_transform<Scalar>(tables.plan(), samples, spectrum.data(), work.data());
  const auto expected = oracle::coefficients(y, length / 2);
  for (int n = 0; n <= length / 2; ++n)
    ASSERT_LT(std::abs(as_complex(spectrum[n]) / (1.0 * length) - expected[n]), 1e-13) << length;
  simd::inverse_transform<Scalar>(tables.plan(), spectrum.data(), samples, work.data());
  for (int j = 0; j < length; ++j) ASSERT_NEAR(samples[j] / length, y[j], 1e-13) << length;
}

TEST(Transform, AgreesWithTheDefiningSumAndInvertsIt) {
  for (int length = 16; length <= 402; ++length) expect_defining_sum(length);
  for (const int length : {1001, 1024, 1143, 1201, 1340, 1501, 2160, 2187})
    expect_defining_sum(length);
}

TEST(Transform, TakesChirpZOnlyForALargePrimeFactor) {
  using simd::Route;
  for (const auto& [length, route] : {std::pair{1340, Route::halves},
                                      {1501, Route::rows},
                                      {401, Route::rader},
                                      {501, Route::chirp}})
    EXPECT_EQ(simd::FourierTables<float>(length).plan().route, route) << length;
}

TEST(Cells, BandsAgreeWithTheDefiningSumAndJoinAgain) {
  using kernels::cell_points;
  const oracle::Values y = oracle::noisy_lines(cell_points, 1, 0.3, 1);
  Pairs bands(kernels::cell_bands);
  kernels::split_cell<Scalar>([&](int t) { return y[t]; },
                              [&](int k, const auto& band) { bands[k] = band; });
  for (int k = 0; k < kernels::cell_bands; ++k) {
    std::complex<double> sum;
    for (int t = 0; t < cell_points; ++t)
      sum += y[t] * std::polar(1.0, 2 * std::numbers::pi * (k + 0.5) * t / cell_points);
    EXPECT_NEAR(std::abs(as_complex(bands[k])), std::abs(sum), 1e-13) << k;
  }
  oracle::Values joined(cell_points);
  kernels::join_cell<Scalar>(bands.data(), [&](int t, double value) { joined[t] = value; });
  for (int t = 0; t < cell_points; ++t) EXPECT_NEAR(joined[t], y[t], 1e-13) << t;
}

TEST(Quantiles, AreThoseOfASort) {
  std::mt19937 random(3);
  for (std::size_t size = 1; size < 3000; size += 1 + size / 4) {
    for (const unsigned kinds : {1U, 3U, 1U << 20U}) {
      oracle::Values values(size);
      for (double& value : values) value = static_cast<double>(random() % kinds);
      oracle::Values sorted = values;
      std::ranges::sort(sorted);
      for (const oracle::Values& given : {values, sorted}) {
        EXPECT_EQ(quantile_of(given, 0.25), sorted[size / 4]);
        EXPECT_EQ(median_of(given), (sorted[size / 2] + sorted[(size - 1) / 2]) / 2);
      }
    }
  }
}

}  // namespace
}  // namespace entrospec
