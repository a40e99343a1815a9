// The screens that spare most spectra the long way must miss nothing that it would find.
#include <gmock/gmock.h>

#include <list>
#include <random>

#include "core/stages.hpp"
#include "noise/noise_tables.hpp"
#include "noise/variance_law.hpp"
#include "oracle.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

class Excluding {
  using One = simd::Alone<double>;

 public:
  struct Found {
    oracle::Values included;
    double excluded_points;
    int spikes;
    bool was_suspect;
  };

  Excluding(int points, const NoiseModel& model)
      : tables_(make_tables<double>(points, {})), noise_(make_noise_tables(model, tables_)) {
    program_.noise = noise_.law(noise_.values.data());
    rows_.lay_out(program_, kernels::Pass::whole, [&](double*& row, int size, kernels::Used) {
      row = storage_.emplace_back(size).data();
    });
  }

  Found operator()(const oracle::Values& y, bool screens) {
    std::ranges::copy(y, rows_.input);
    kernels::State<double> state{};
    Outcome outcome;
    const kernels::AutomaticRun<One> run{{program_, rows_, state, &outcome}};
    const auto seen =
        kernels::survey<One, kernels::SurveyFor::exclusions>(rows_.input, program_.points);
    const bool is_suspect = !screens || run.suspects(seen, true);
    run.exclude(seen, is_suspect, true);
    return {{rows_.included, rows_.included + y.size()},
            state.excluded_points,
            outcome.spikes,
            is_suspect};
  }

 private:
  Tables<double> tables_;
  NoiseTables<double> noise_;
  kernels::Program<double> program_ = tables_.host_program();
  std::list<oracle::Values> storage_;
  kernels::Rows<double, double> rows_{};
};

NoiseModel counting_noise() {
  NoiseModel model;
  set_counts(1, model);
  return model;
}

oracle::Values counts_at(double level, int points, std::mt19937& random) {
  oracle::Values y(points);
  for (int j = 0; j < points; ++j) {
    const double line = 1 / (1 + std::pow(12.0 * j / points - 5, 2));
    y[j] = std::poisson_distribution<int>(level * (1 + 3 * line))(random);
  }
  return y;
}

TEST(TheScreen, MissesNoPlantedRunSpikeOrStep) {
  std::mt19937 random(1);
  const auto below = [&](int end) { return static_cast<int>(random() % end); };
  for (const int points : {64, 131, 401, 2048}) {
    for (const double level : {0.3, 5.0, 300.0}) {
      for (const bool are_counts : {true, false}) {
        Excluding exclude(points, are_counts ? counting_noise() : NoiseModel{});
        int caught = 0;
        int spared = 0;
        for (int trial = 0; trial < 150; ++trial) {
          oracle::Values y = counts_at(level, points, random);
          for (double& value : y) value += are_counts ? 0 : below(1000) / 1e3;
          // From plainly harmless to plainly a fault, and often at an end.
          const int width = std::array{2 + below(12), 1 + below(2), points}.at(trial % 3);
          const int first = std::clamp(below(points + 16) - 8, 0, points - std::min(width, 14));
          const double height = std::round((below(80) - 20) * std::sqrt(level + 1));
          const double top = y[first] + below(2) * height;
          for (int j = first; j < std::min(first + width, points); ++j)
            y[j] = trial % 3 == 0 ? top : y[j] + height;
          const auto screened = exclude(y, true);
          const auto expected = exclude(y, false);
          ASSERT_EQ(screened.included, expected.included) << points << " " << level << " " << trial;
          ASSERT_EQ(screened.spikes, expected.spikes);
          caught += expected.excluded_points > 0 ? 1 : 0;
          spared += screened.was_suspect ? 0 : 1;
        }
        EXPECT_GT(caught, 10) << points << " " << level;
        EXPECT_GT(spared, 10) << points << " " << level;
      }
    }
  }
}

TEST(FlatRuns, AreSeldomFoundInPlainCountsAndAlwaysAtASaturatedTop) {
  constexpr int points = 1024;
  std::mt19937 random(2);
  Excluding exclude(points, counting_noise());
  for (const double level : {5.0, 20.0, 100.0}) {
    int mistaken = 0;
    for (int trial = 0; trial < 200; ++trial) {
      oracle::Values y = counts_at(level, points, random);
      mistaken += exclude(y, true).excluded_points > 0 ? 1 : 0;
      std::fill_n(&y[420], 14, std::ranges::max(y));
      EXPECT_GE(exclude(y, true).excluded_points, 14);
    }
    EXPECT_LE(mistaken, 8) << level;
  }
}

TEST(FlatRuns, IncludeADeadStretchBesideADeadChannel) {
  constexpr int points = 256;
  std::mt19937 random(3);
  Excluding exclude(points, counting_noise());
  for (const double level : {40.0, 2000.0}) {
    for (const int width : {7, 10, 16}) {
      oracle::Values y = counts_at(level, points, random);
      std::fill_n(&y[200], width, y[194] = 0);
      EXPECT_GE(exclude(y, true).excluded_points, width) << level;
    }
  }
}

}  // namespace
}  // namespace entrospec
