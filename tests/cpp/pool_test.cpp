// src/pool/, on small maps whose truth is known.
#include "pool/pool.hpp"

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>

#include "filter/batch.hpp"
#include "oracle.hpp"
#include "pool/apply/box.hpp"

namespace entrospec {
namespace {

constexpr std::size_t map_side = 40, map_pixels = map_side * map_side;
constexpr double map_noise = 0.05;

/// A disc on a gradient. Its spectra are jagged, so a filter along them would do harm.
struct JaggedMap {
  explicit JaggedMap(std::size_t its_points) : points(its_points) {
    const oracle::Values loadings = oracle::gaussian_noise(3 * points, 1);
    for (std::size_t i = 0; i < map_pixels; ++i) {
      const std::size_t line = i / map_side;
      const double x = static_cast<double>(i % map_side) / map_side;
      const double y = static_cast<double>(line) / map_side;
      const double disc = std::hypot(x - 0.5, y - 0.5) < 0.3 ? 1 : 0;
      for (std::size_t j = 0; j < points; ++j) {
        truth.push_back(loadings[j] + x * loadings[points + j] + disc * loadings[2 * points + j]);
        noisy[i * points + j] = truth.back() + map_noise * noisy[i * points + j];
      }
    }
  }

  [[nodiscard]] Map view() const {
    return Map{map_pixels, map_side, points}.reading([this](Chunk chunk, auto* rows) {
      std::copy_n(&noisy[chunk.first * points], chunk.count * points, rows);
    });
  }

  /// The values of `range`, from an engine for that alone.
  [[nodiscard]] oracle::Values pooled(const Options& options, Chunk range,
                                      bool keeps_variances) const {
    const Map map = view();
    const Tables<double> tables = make_tables<double>(points, options);
    const NoiseTables<double> noise = make_noise_tables({}, tables);
    const auto engine = make_pool_engine(fit_pool(map, options, {}), {}, map, range, options,
                                         tables, {range.count, sizeof(double)}, keeps_variances);
    oracle::Values values = noisy;
    std::vector<Outcome> outcomes(map_pixels);
    const auto all =
        Job<double>::on(rows_of(values, points), values.data(), outcomes.data(), &noise);
    for_each_chunk(range, engine->chunk_spectra(), 1,
                   [&](int, Chunk chunk) { engine->worker(0).run(all.part(chunk)); });
    const std::span<double> own = all.part(range).output_rows().all();
    return {own.begin(), own.end()};
  }

  std::size_t points;
  oracle::Values truth{}, noisy = oracle::gaussian_noise(map_pixels * points, 2);
};

/// For its lifetime, a write beyond this size of a file fails.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  FileSizeLimit(const FileSizeLimit&) = delete;
  FileSizeLimit& operator=(const FileSizeLimit&) = delete;
  ~FileSizeLimit() {
    setrlimit(RLIMIT_FSIZE, &before_);
    static_cast<void>(std::signal(SIGXFSZ, handler_));
  }

 private:
  rlimit before_{};
  decltype(SIG_IGN) handler_ = std::signal(SIGXFSZ, SIG_IGN);
};

Options pooling(const std::vector<std::size_t>& joined_points = {}) {
  Options options{.backend = Backend::cpu};
  options.pool = true;
  options.map_width = map_side;
  options.joined_points = joined_points;
  if (!joined_points.empty()) options.noise_model = NoiseModel{};
  return options;
}

TEST(JoinedShortRegions, ComeNearerToTheTruthThanEachAlone) {
  const JaggedMap map(22);
  const auto first_region = [&](const oracle::Values& values) {
    oracle::Values own;
    for (std::size_t at = 0; at < values.size(); ++at) {
      if (at % 22 < 11) own.push_back(values[at]);
    }
    return own;
  };
  const oracle::Values truth = first_region(map.truth);
  const auto together = oracle::filter<double>(map.noisy, 22, pooling({11, 11}));
  const auto alone = oracle::filter<double>(first_region(map.noisy), 11, pooling());
  EXPECT_LT(oracle::rms_difference(first_region(together.values), truth),
            oracle::rms_difference(alone.values, truth));
  EXPECT_LT(oracle::rms_difference(together.values, map.truth), 0.4 * map_noise);
}

TEST(JoinedShortRegions, KeepEveryDirectionUpToTheGreatestRank) {
  const JaggedMap map(63);
  const Options options = pooling(std::vector<std::size_t>(7, 9));
  EXPECT_EQ(fit_pool(map.view(), options, {}).rank, 63);
  EXPECT_LT(oracle::rms_difference(oracle::filter<float>(map.noisy, 63, options).values, map.truth),
            0.4 * map_noise);
}

TEST(JoinedShortRegions, GiveBackAnUnusualPixelAndAGapAsTheyWere) {
  JaggedMap map(22);
  constexpr std::size_t odd = 777;
  map.noisy[odd * 22 + 5] += 25 * map_noise;
  map.noisy[3] = NAN;
  const auto result = oracle::filter<double>(map.noisy, 22, pooling({11, 11}));
  EXPECT_TRUE(result.outcomes[odd].unusual);
  for (std::size_t at = odd * 22; at < (odd + 1) * 22; ++at)
    EXPECT_EQ(result.values[at], map.noisy[at]);
  EXPECT_TRUE(std::isnan(result.values[3]));
  EXPECT_NEAR(result.values[4], map.truth[4], 3 * map_noise);
}

TEST(JoinedShortRegions, ComeBackAsTheyWereWhereTheyAreTooFew) {
  oracle::Values few = JaggedMap(22).noisy;
  few.resize(22 * map_side);
  EXPECT_EQ(oracle::filter<double>(few, 22, pooling({11, 11})).values, few);
}

TEST(ThePool, StoresOneCubeOfShortSpectraOrTwoWithTheirVariances) {
  const JaggedMap map(5);
  const std::size_t cube = map.noisy.size() * sizeof(double);
  Options options = pooling();
  options.spatial = true;
  options.memory = cube;  // Or so few scores would need no file.
  const auto within = [&](std::size_t bytes, bool keeps_variances) {
    const FileSizeLimit limit(bytes);
    return map.pooled(options, {0, map_pixels}, keeps_variances);
  };
  EXPECT_EQ(within(cube, false), within(2 * cube, true));
  EXPECT_THROW(within(cube, true), Error);
}

TEST(ThePool, GivesAPartOfAMapTheValuesOfTheWhole) {
  const JaggedMap map(5);
  Options options = pooling();
  options.spatial = true;
  const oracle::Values whole = map.pooled(options, {0, map_pixels}, true);
  const Chunk part{1013, 111};
  EXPECT_EQ(map.pooled(options, part, true),
            oracle::Values(&whole[5 * part.first], &whole[5 * (part.first + part.count)]));
}

TEST(Tiles, CoverTheirBoxOnceAndAreOfAboutOneSize) {
  const Box box{3, 5, 104, 42};
  std::vector<int> covers(box.pixels());
  for (const Box& tile : tiles_of(box, 25, 18)) {
    EXPECT_TRUE(tile.width() == 20 || tile.width() == 21);
    EXPECT_TRUE(tile.height() == 12 || tile.height() == 13);
    for (long y = tile.top; y < tile.bottom; ++y) {
      for (long x = tile.left; x < tile.right; ++x) ++covers.at(box.place_of(x, y));
    }
  }
  EXPECT_EQ(covers, std::vector<int>(box.pixels(), 1));
}

}  // namespace
}  // namespace entrospec
