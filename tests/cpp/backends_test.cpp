// One source for every back end: each instruction set of the CPU, emulated CUDA, and a real card.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "backend_fixture.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec {
namespace {

using oracle::filter;
using oracle::Values;

const Options fixed{.method = Method::me, .order = 7, .floor = 0.2, .ends = Ends::value};

/// The reference is the CPU's narrowest instruction set, and for that one its widest.
class EachBackend : public OnEachBackend {
 protected:
  void SetUp() override {
    OnEachBackend::SetUp();
    const std::string_view name = testing::UnitTest::GetInstance()->current_test_info()->name();
    if (GetParam() != "cuda" && name.starts_with("Agrees") &&
        simd::usable_lane_kernels<float>().size() == 1) {
      GTEST_SKIP() << "this CPU has no other instruction set to agree with";
    }
  }

  template <class Real>
  oracle::Result run(const Values& noisy, std::size_t points, const Options& options) {
    const oracle::Setting simd = instruction_set();
    return filter<Real>(noisy, points, on_this_backend(options));
  }

  static std::string reference_name() {
    const auto usable = simd::usable_lane_kernels<float>();
    return (GetParam() == usable.front()->name ? usable.back() : usable.front())->name;
  }

  template <class Real>
  oracle::Result reference(const Values& noisy, std::size_t points, Options options) {
    options.backend = Backend::cpu;
    const oracle::Setting simd("ENTROSPEC_SIMD", reference_name());
    return filter<Real>(noisy, points, options);
  }

  template <class Real>
  void expect_agreement(const Values& noisy, std::size_t points, const Options& options,
                        double tolerance) {
    const oracle::Result expected = reference<Real>(noisy, points, options);
    const oracle::Result found = run<Real>(noisy, points, options);
    EXPECT_LE(oracle::largest_difference(found.values, expected.values),
              tolerance * oracle::range_of(expected.values));
    for (std::size_t i = 0; i < found.outcomes.size(); ++i) {
      const auto counts = [](const Outcome& o) {
        return std::tuple(o.status, o.order, o.cutoff, o.gaps, o.spikes, o.unusual);
      };
      EXPECT_EQ(counts(found.outcomes[i]), counts(expected.outcomes[i])) << "spectrum " << i;
      EXPECT_THAT(found.outcomes[i].noise,
                  testing::NanSensitiveDoubleNear(expected.outcomes[i].noise, 1e-4));
    }
  }

  void expect_agreement_in_both_types(const Values& noisy, std::size_t points,
                                      const Options& options) {
    expect_agreement<double>(noisy, points, options, 1e-9);
    expect_agreement<float>(noisy, points, options, 1e-4);
  }
};

TEST_P(EachBackend, ReturnsAPeriodicLorentzianExactlyAtAnyCentre) {
  for (const int points : {255, 256}) {
    for (const double centre : {0.0, 37.3, points - 0.5}) {
      // At this width the tail is still 1e-7 at the Nyquist index, so its aliases matter.
      const Values y = oracle::periodic_lorentzian(points, centre, 0.12);
      const auto result = run<double>(
          y, points, {.method = Method::me, .order = 1, .floor = no_floor, .ends = Ends::none});
      EXPECT_LT(oracle::largest_difference(result.values, y), 1e-10 * oracle::range_of(y));
    }
  }
}

TEST_P(EachBackend, GivesEquation19) {
  const Values y = oracle::noisy_lines(401, 1, 0.02, 5);
  const auto result = run<double>(
      y, 401, {.method = Method::me, .order = 12, .floor = no_floor, .ends = Ends::none});
  EXPECT_LT(oracle::largest_difference(result.values, oracle::maximum_entropy_spectrum(y, 12)),
            1e-10);
}

TEST_P(EachBackend, AgreesAtFixedSettingsForOddEvenAndPrimeLengths) {
  for (const int points : {16, 45, 64, 131}) {
    SCOPED_TRACE(points);
    expect_agreement_in_both_types(oracle::noisy_lines(points, 5, 0.02, 1), points, fixed);
  }
}

TEST_P(EachBackend, AgreesWhereTheArraysAreTooLongForSharedMemory) {
  Options options = fixed;
  options.order = 70;
  expect_agreement_in_both_types(oracle::noisy_lines(6400, 1, 0.02, 1), 6400, options);
}

TEST_P(EachBackend, AgreesAtAutomaticSettings) {
  constexpr double noise = 0.03;
  for (const int points : {61, 100}) {
    const Values y = oracle::noisy_lines(points, 5, noise, 2);
    EXPECT_LT(oracle::rms_difference(run<float>(y, points, {}).values,
                                     reference<float>(y, points, {}).values),
              0.05 * noise);
  }
  expect_agreement<double>(oracle::noisy_lines(256, 2, 0.002, 3), 256, {}, 1e-7);
}

TEST_P(EachBackend, AgreesOverAPartialLastChunk) {
  Options options = fixed;
  options.memory = 4UL * 5 * 33 * 16;  // Chunks of 5 doubles or 10 floats on one card.
  expect_agreement_in_both_types(oracle::noisy_lines(33, 53, 0.02, 3), 33, options);
}

TEST_P(EachBackend, AgreesOnGapsSpikesAndSpectraThatArePassedThrough) {
  constexpr std::ptrdiff_t points = 70;
  Values y = oracle::noisy_lines(points, 7, 0.02, 4);
  std::fill_n(y.begin(), points, NAN);
  std::fill_n(y.begin() + 2 * points, points, 3.0);
  std::fill_n(y.begin() + 3 * points, 9, INFINITY);
  y[4 * points + 30] = y[5 * points - 1] = NAN;
  y[5 * points + 20] = y[5 * points + 21] = 100;
  Options options = fixed;
  for (const bool despike : {false, true}) {
    options.despike = despike;
    expect_agreement_in_both_types(y, points, options);
  }
  const auto outcomes = run<double>(y, points, {}).outcomes;
  EXPECT_EQ(outcomes[0].status, Status::empty);
  EXPECT_EQ(outcomes[1].status, Status::ok);
  EXPECT_EQ(outcomes[2].status, Status::constant);
  EXPECT_EQ(outcomes[3].gaps, 9);
  EXPECT_EQ(outcomes[5].spikes, 1);
}

TEST_P(EachBackend, AgreesOnTheGuardAndWhatItSetsAside) {
  constexpr std::ptrdiff_t points = 150;
  Values y = oracle::noisy_lines(points, 5, 0.02, 7);
  std::fill_n(y.begin(), 20, 0.0);
  for (std::ptrdiff_t j = 0; j < points; ++j) {
    const auto x = static_cast<double>(j);
    y[points + j] += j > 90 ? 3 : 0;
    y[2 * points + j] +=
        0.15 * std::exp(-std::pow(x - 120, 2) / 2) + 0.05 * std::sin(2.4 * x) * std::exp(-x / 30);
    y[3 * points + j] += std::abs(std::sin(0.004 * x * x + x));
  }
  y[4 * points + 70] = -9999;
  y[4 * points + 100] = -20;
  for (const int derivative : {0, 2}) {
    expect_agreement<double>(y, points, {.derivative = derivative, .fill = {-9999}}, 1e-7);
  }
  const oracle::Result found = run<float>(y, points, {.fill = {-9999}});
  EXPECT_EQ(found.values[5], 0);
  EXPECT_EQ(found.outcomes[3].status, Status::ambiguous);
  EXPECT_EQ(std::pair(found.outcomes[4].gaps, found.outcomes[4].spikes), std::pair(1, 1));
}

// A card's threads each screen a stretch, so the faults move across the ends of those.
TEST_P(EachBackend, AgreesOnFaultsAtEachPlaceOfAStretch) {
  constexpr std::ptrdiff_t points = 150;
  constexpr std::ptrdiff_t spectra = 11;
  Values y = oracle::noisy_lines(points, spectra, 0.02, 5);
  for (std::ptrdiff_t i = 0; i < spectra; ++i) {
    double* const own = &y[i * points + i];
    std::fill_n(own + 10, 4 + i % 4, own[10]);
    own[130] += 0.12;
  }
  const Options known{.noise = Noise::given, .noise_level = {0.02}};
  expect_agreement<double>(y, points, known, 1e-7);
  const Values found = run<double>(y, points, known).values;
  for (std::ptrdiff_t i = 0; i < spectra; ++i)
    EXPECT_EQ(found[i * points + i + 11], y[i * points + i + 11]);
}

TEST_P(EachBackend, AgreesWithNoLocalStage) {
  expect_agreement<double>(oracle::noisy_lines(90, 2, 0.02, 3), 90, {.local = Local::off}, 1e-7);
}

TEST_P(EachBackend, AgreesOnTheUncertainty) {
  constexpr std::ptrdiff_t points = 180;
  Values y = oracle::noisy_lines(points, 4, 0.02, 7);
  y[40] = NAN;
  y[points + 70] += 0.4;
  std::fill_n(y.begin() + 2 * points, points, 3.0);
  for (const int derivative : {0, 2}) {
    const auto uncertainty_on = [&](const std::string& name) {
      const oracle::Setting simd("ENTROSPEC_SIMD", name == "cuda" ? "" : name);
      Plan<double> plan(points, {.derivative = derivative,
                                 .backend = name == "cuda" ? Backend::cuda : Backend::cpu});
      Values clean(y.size());
      Values uncertainty(y.size());
      plan.denoise_with_uncertainty(y, clean, uncertainty);
      return uncertainty;
    };
    const Values found = uncertainty_on(GetParam());
    EXPECT_LT(oracle::largest_difference(found, uncertainty_on(reference_name())), 1e-7);
    EXPECT_EQ(std::ranges::count_if(found, [](double error) { return error > 0; }), 3 * points - 1);
  }
}

TEST_P(EachBackend, AgreesOnEachKindOfNoise) {
  constexpr int points = 140;
  Values y = oracle::noisy_lines(points, 2, 0.02, 8);
  Values levels(points);
  for (int j = 0; j < points; ++j) levels[j] = 0.02 + 0.3 * std::exp(-j / 12.0);
  expect_agreement<double>(y, points, {.noise = Noise::given, .noise_level = levels}, 1e-7);
  expect_agreement<double>(y, points, {.noise_model = NoiseModel{.correlations = {0.3, 0.05}}},
                           1e-7);
  for (double& value : y) value = std::floor(std::pow(value, 4) / 3);
  expect_agreement<double>(y, points, {.noise = Noise::counts}, 1e-7);
}

TEST_P(EachBackend, AgreesOnADerivativeByEnergyFromFewerSamplesThanPoints) {
  constexpr int points = 200;
  Values wavelengths(points);
  for (int j = 0; j < points; ++j) wavelengths[j] = 200 + 5 * j;
  expect_agreement<double>(
      oracle::noisy_lines(points, 2, 0.02, 9), points,
      {.derivative = 2, .axis = wavelengths, .energy_constant = electronvolt_nanometres}, 1e-7);
}

TEST_P(EachBackend, PassesThroughWhatIsNotPositiveWithNoFloor) {
  Values y = oracle::noisy_lines(64, 2, 0.02, 4);
  for (int j = 0; j < 64; ++j) y[j] -= 0.7;
  const auto result =
      run<double>(y, 64, {.method = Method::me, .order = 8, .floor = no_floor, .ends = Ends::none});
  EXPECT_EQ(result.outcomes[0].status, Status::not_positive);
  EXPECT_EQ(result.outcomes[1].status, Status::ok);
  EXPECT_TRUE(std::equal(y.begin(), y.begin() + 64, result.values.begin()));
}

TEST_P(EachBackend, AgreesOnEveryOption) {
  constexpr int points = 75;
  Values jumping(points);
  for (int j = 0; j < points; ++j) jumping[j] = j < 40 ? 400 + j : 440 + 2.5 * (j - 40);
  const auto with = [](auto change) {
    Options options = fixed;
    change(options);
    return options;
  };
  const std::vector<Options> all{
      with([](Options& o) { o.ends = Ends::slope; }),
      with([](Options& o) { o.ends = Ends::bridge; }),
      with([](Options& o) { o.polarity = Polarity::dips; }),
      with([](Options& o) { o.gaussian = 0.01; }),
      with([](Options& o) { o.deconvolve = 1.5; }),
      with([](Options& o) { o.derivative = 1; }),
      with([](Options& o) { o.method = Method::burg; }),
      with([](Options& o) { o.noise_correlation = 0.5; }),
      with([&](Options& o) {
        std::tie(o.derivative, o.axis, o.energy_constant) =
            std::tuple(2, jumping, electronvolt_nanometres);
      }),
      {.method = Method::poles, .order = 14, .ends = Ends::value},
      {.method = Method::gauss_hermite, .order = 10, .ends = Ends::slope, .hermite_order = 8},
      {.method = Method::cosine, .order = 10, .ends = Ends::value},
      {.method = Method::brick_wall, .order = 10, .ends = Ends::none}};
  const Values y = oracle::noisy_lines(points, 2, 0.02, 6);
  for (std::size_t i = 0; i < all.size(); ++i) {
    SCOPED_TRACE(i);
    expect_agreement_in_both_types(y, points, all[i]);
  }
  for (const Options& searching :
       {Options{.derivative = 2}, Options{.deconvolve = 1}, Options{.method = Method::cosine}}) {
    expect_agreement<double>(y, points, searching, 1e-7);
  }
}

TEST_P(EachBackend, DifferentiatesANoiseFreeCurveUpToItsEnds) {
  Values y(60);
  Values exact(60);
  for (int j = 0; j < 60; ++j)
    std::tie(y[j], exact[j]) = std::pair(std::exp(j / 10.0), std::exp(j / 10.0) / 100);
  EXPECT_LT(oracle::largest_difference(run<double>(y, 60, {.derivative = 2}).values, exact), 1e-5);
}

TEST_P(EachBackend, AgreesOnAPooledMap) {
  constexpr std::size_t points = 40;
  Values y = oracle::noisy_map(points, 60);
  y[7 * points + 3] = NAN;
  Options options = fixed;
  std::tie(options.order, options.pool, options.spatial, options.map_width) =
      std::tuple(14, true, true, 10);
  expect_agreement<double>(y, points, options, 1e-7);
  EXPECT_EQ(run<double>(y, points, options).outcomes[0].order, 0) << "the map was not pooled";
  for (double& value : y) value = std::floor(20 * value);
  options = {.pool = true, .spatial = true};
  EXPECT_LT(oracle::rms_difference(run<float>(y, points, options).values,
                                   reference<float>(y, points, options).values),
            0.02);
}

INSTANTIATE_TEST_SUITE_P(On, EachBackend, testing::ValuesIn(backend_names()),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace entrospec
