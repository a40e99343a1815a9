// Holds each back end's fast path to the reference, on seeded random settings and spectra.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>
#include <span>

#include "backend_fixture.hpp"
#include "cpu/cpu_engine.hpp"

namespace entrospec {
namespace {

struct Drawn {
  int points;
  Options options;
  oracle::Values values;
};

class Dice {
 public:
  explicit Dice(unsigned seed) : random_(seed) {}

  /// Spectra of every kind in one batch, so that each has odd neighbours.
  template <class Real>
  Drawn draw(int spectra) {
    // Short ones, primes, powers of two and their neighbours.
    const int points = roll(2) == 0 ? 16 + roll(120) : among({127, 256, 257, 401, 502, 1024, 1501});
    const int highest = std::min((points - 1) / 2, among({8, 33, 64, kernels::max_fast_order}));
    Drawn drawn{points,
                {.method = Method::me,
                 .order = std::max(highest - roll(8), 1),
                 .floor = among({0.002, 0.005, 0.02, 0.2, 0.2, 3.0, 1000.0}),
                 .ends = among({Ends::none, Ends::value, Ends::slope}),
                 .polarity = among({Polarity::peaks, Polarity::dips}),
                 .despike = roll(4) == 0,
                 .measure_noise = roll(5) == 0,
                 // Otherwise the batch would have a say in what is a spike.
                 .noise_model = NoiseModel{}},
                {}};
    for (int i = 0; i < spectra; ++i) {
      oracle::Values y = shape(points);
      rescale<Real>(y);
      if (roll(3) == 0) damage(y);
      drawn.values.insert(drawn.values.end(), y.begin(), y.end());
    }
    return drawn;
  }

  int roll(int sides) { return static_cast<int>(random_() % sides); }

 private:
  template <class T>
  T among(std::initializer_list<T> choices) {
    return choices.begin()[roll(static_cast<int>(choices.size()))];
  }

  oracle::Values shape(int points) {
    const int kind = roll(6);
    const double noise = among({0.0, 0.001, 0.03, 1.0});
    oracle::Values y = oracle::noisy_lines(points, 1, noise, random_());
    if (kind < 3) return y;
    y = oracle::gaussian_noise(points, random_());
    const double centre = roll(10 * points) / 10.0;
    const double width = among({0.7, 2.0, 8.0});
    for (int j = 0; j < points; ++j) {
      const double x = (j - centre) / width;
      // A narrow line leaves aliases, and an edge leaves large jumps between the ends.
      y[j] =
          noise * y[j] + (kind == 3 ? 1 / (1 + x * x) : (kind == 4 ? std::atan(x) : std::cos(x)));
    }
    return y;
  }

  template <class Real>
  void rescale(oracle::Values& y) {
    const int decades = std::numeric_limits<Real>::max_exponent10 - 6;
    const double scale = std::pow(10.0, roll(3) == 0 ? roll(2 * decades) - decades : roll(5));
    const double offset = among({0.0, 0.0, -3.0, 50.0});
    const double sign = among({1.0, 1.0, -1.0});
    for (double& value : y) value = static_cast<Real>(scale * (sign * value + offset));
  }

  void damage(oracle::Values& y) {
    const int points = static_cast<int>(y.size());
    const int place = among({0, points - 1, roll(points), roll(points)});
    switch (roll(5)) {
      case 0: y[place] = among({NAN, INFINITY, -INFINITY}); break;
      case 1: std::fill_n(y.begin() + place, 1 + roll(points - place), NAN); break;
      case 2: y[place] += 30 * oracle::range_of(y); break;
      case 3: std::ranges::fill(y, y[0]); break;
      default: std::ranges::fill(y, NAN);
    }
  }

  std::mt19937 random_;
};

/// On a large offset, the last digit of a value can be more than that share.
template <class Real>
double allowed(oracle::Values y, double share_of_range) {
  std::erase_if(y, [](double value) { return !std::isfinite(value); });
  return std::max(share_of_range * oracle::range_of(y), kernels::epsilon<Real> * std::abs(y[0]));
}

/// The templates of kernels/, with no fast path.
template <class Real>
oracle::Result by_reference(const Drawn& drawn) {
  Tables<Real> tables = make_tables<Real>(drawn.points, drawn.options);
  EXPECT_EQ(tables.constants.fast.order, drawn.options.order) << "these have no fast path";
  EXPECT_NE(tables.is_fast_on_a_card(), drawn.options.measure_noise);
  tables.constants.fast.order = 0;
  std::vector<Real> values(drawn.values.begin(), drawn.values.end());
  std::vector<Outcome> outcomes(values.size() / drawn.points);
  const simd::FourierTables<Real> fourier(tables.constants);
  const NoiseTables<Real> noise = make_noise_tables({}, tables);
  cpu::CpuWorker<Real>(tables, fourier, outcomes.size(), sizeof(Real))
      .run({.input = values.data(),
            .encoding = {kernels::sample_type_of<Real>},
            .output = values.data(),
            .outcomes = outcomes.data(),
            .count = outcomes.size(),
            .noise = &noise});
  return {{values.begin(), values.end()}, outcomes};
}

class FastPath : public OnEachBackend {
 protected:
  /// Returns whether any value differs from the reference's at all.
  template <class Real>
  bool expect_reference(const Drawn& drawn, bool in_place, double share_of_range) {
    const oracle::Result expected = by_reference<Real>(drawn);
    std::vector<Real> input(drawn.values.begin(), drawn.values.end());
    std::vector<Real> apart(input.size());
    std::vector<Real>& output = in_place ? input : apart;
    const oracle::Setting simd = instruction_set();
    const std::vector<Outcome> outcomes =
        Plan<Real>(drawn.points, on_this_backend(drawn.options)).denoise(input, output);
    bool differs = false;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      const auto row = [&](const auto& all) {
        return oracle::Values(&all[i * drawn.points], &all[i * drawn.points] + drawn.points);
      };
      const auto counts = [](const Outcome& o) {
        return std::tuple(o.status, o.order, o.gaps, o.spikes);
      };
      EXPECT_EQ(counts(outcomes[i]), counts(expected.outcomes[i])) << "spectrum " << i;
      const double difference = oracle::largest_difference(row(output), row(expected.values));
      const bool is_filtered = expected.outcomes[i].status == Status::ok;
      EXPECT_LE(difference, is_filtered ? allowed<Real>(row(drawn.values), share_of_range) : 0)
          << "spectrum " << i;
      differs = differs || difference > 0;
    }
    return differs;
  }

  template <class Real>
  void check_random_cases(double share_of_range) {
    // An interpreted card is slow. ENTROSPEC_FAST_PATH_CASES asks for a longer search.
    const char* const asked = std::getenv("ENTROSPEC_FAST_PATH_CASES");
    const int cases = asked != nullptr ? std::stoi(asked) : (GetParam() == "cuda" ? 60 : 200);
    int differing = 0;
    for (int seed = 0; seed < cases; ++seed) {
      Dice dice(seed);
      const Drawn drawn = dice.draw<Real>(1 + dice.roll(20));
      SCOPED_TRACE(fmt::format("seed {}: {} points, order {}, floor {}", seed, drawn.points,
                               drawn.options.order.value_or(0), drawn.options.floor.value_or(0)));
      differing += expect_reference<Real>(drawn, seed % 2 == 0, share_of_range) ? 1 : 0;
    }
    EXPECT_GT(differing, cases / 2) << "the reference was compared with itself";
  }
};

TEST_P(FastPath, GivesTheReferencesResultsInFloat) { check_random_cases<float>(1e-4); }
TEST_P(FastPath, GivesTheReferencesResultsInDouble) { check_random_cases<double>(1e-9); }

TEST_P(FastPath, KeepsTheTopOfANarrowCleanLine) {
  constexpr int points = 1024;
  Drawn drawn{points,
              {.method = Method::me, .order = 128, .ends = Ends::value, .measure_noise = false},
              {}};
  for (int line = 0; line < (GetParam() == "cuda" ? 4 : 400); ++line) {
    for (int j = 0; j < points; ++j)
      drawn.values.push_back(1 /
                             (1 + std::pow((j - 100 - 2.03 * line) / (line % 2 == 0 ? 3 : 6), 2)));
  }
  for (const double floor : {0.01, 0.02}) {
    drawn.options.floor = floor;
    expect_reference<float>(drawn, true, 7e-5);
  }
}

TEST_P(FastPath, GivesASpectrumTheSameBitsAmongOtherNeighbours) {
  if (GetParam() == "cuda") GTEST_SKIP() << "cuFFT may share its rounding among rows";
  const oracle::Setting simd = instruction_set();
  for (int seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const Drawn drawn = dice.draw<float>(19);
    const Options options = on_this_backend(drawn.options);
    const oracle::Values expected =
        oracle::filter<float>(drawn.values, drawn.points, options).values;
    // Every third spectrum stays, in another lane.
    oracle::Values others = oracle::noisy_lines(drawn.points, 19, 0.02, seed);
    const auto row = [&](auto& all, int i) {
      return std::span(&all[i * drawn.points], drawn.points);
    };
    for (int i = 0; i < 19; i += 3)
      std::ranges::copy(row(drawn.values, i), row(others, 18 - i).begin());
    const oracle::Values found = oracle::filter<float>(others, drawn.points, options).values;
    for (int i = 0; i < 19; i += 3) {
      EXPECT_EQ(std::memcmp(row(found, 18 - i).data(), row(expected, i).data(),
                            row(found, 0).size_bytes()),
                0)
          << "seed " << seed << ", spectrum " << i;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(On, FastPath, testing::ValuesIn(backend_names()),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace entrospec
