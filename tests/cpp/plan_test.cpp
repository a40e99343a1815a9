// The public API.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <thread>

#include "oracle.hpp"

namespace entrospec {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

const Options on_cpu{.backend = Backend::cpu};

TEST(Plan, RunsOftenAndAgreesWithTheOneCallForm) {
  const oracle::Values noisy = oracle::noisy_lines(100, 40, 0.05, 1);
  oracle::Values once(noisy.size());
  oracle::Values again(noisy.size());
  denoise(noisy, once, 100, on_cpu);
  Plan<double> plan(100, on_cpu);
  plan.denoise(std::span(noisy).first(100), std::span(again).first(100));
  EXPECT_EQ(plan.denoise(noisy, again).size(), 40);
  EXPECT_EQ(once, again);
  EXPECT_EQ(plan.points(), 100);
  EXPECT_EQ(plan.backend(), Backend::cpu);
  EXPECT_THAT(plan.description(), HasSubstr("cpu"));
  EXPECT_TRUE(plan.denoise({}, {}).empty());
}

TEST(Plan, TakesCallsFromSeveralThreads) {
  const oracle::Values noisy = oracle::noisy_lines(64, 60, 0.05, 2);
  Plan<double> plan(64, on_cpu);
  std::vector<oracle::Values> results(3, oracle::Values(noisy.size()));
  {
    std::vector<std::jthread> threads;
    threads.reserve(results.size());
    for (oracle::Values& result : results)
      threads.emplace_back([&] { plan.denoise(noisy, result); });
  }
  for (const oracle::Values& result : results)
    EXPECT_EQ(result, oracle::filter<double>(noisy, 64, on_cpu).values);
}

TEST(Plan, RefusesSpansThatDoNotFit) {
  Plan<double> plan(32, on_cpu);
  oracle::Values values(100);
  const std::span all(values);
  EXPECT_THAT([&] { plan.denoise(all, all); }, ThrowsMessage<Error>(HasSubstr("whole number")));
  EXPECT_THAT([&] { plan.denoise(all.first(32), all.last(64)); },
              ThrowsMessage<Error>(HasSubstr("room for 64")));
  EXPECT_THAT([&] { plan.denoise(all.first(64), all.last(64)); },
              ThrowsMessage<Error>(HasSubstr("overlap")));
}

TEST(Plan, StatesItsLimits) {
  EXPECT_THAT([] { Plan<float>(15, on_cpu); },
              ThrowsMessage<Error>(HasSubstr("from 16 to 1048576")));
  EXPECT_THAT([] { Plan<float>(max_points + 1, on_cpu); },
              ThrowsMessage<Error>(HasSubstr("1048576")));
  EXPECT_THAT([] { Plan<float>(32, {.order = 16}); },
              ThrowsMessage<OptionError>(HasSubstr("at most 15")));
  EXPECT_THAT(
      [] {
        Plan<float>(32, {.axis = {1, 2}});
      },
      ThrowsMessage<Error>(HasSubstr("axis has 2 values")));
}

TEST(Plan, FiltersEveryShortLengthWithEveryMethod) {
  for (int points = 16; points <= 36; ++points) {
    const oracle::Values noisy = oracle::noisy_lines(points, 3, 0.02, points);
    for (const Method method : {Method::automatic, Method::me, Method::poles, Method::gauss_hermite,
                                Method::cosine, Method::brick_wall}) {
      for (const std::optional<int> order :
           {std::optional<int>(), std::optional((points - 1) / 2)}) {
        const oracle::Result result = oracle::filter<float>(
            noisy, points, {.method = method, .order = order, .backend = Backend::cpu});
        EXPECT_LT(oracle::rms_difference(result.values, noisy), 0.25) << points;
        // So few points may not show their noise.
        const Status allowed = !order ? Status::ambiguous : Status::ok;
        for (const Outcome& outcome : result.outcomes)
          EXPECT_THAT(outcome.status, testing::AnyOf(Status::ok, allowed)) << points;
      }
    }
  }
}

TEST(Plan, FindsALine) {
  const std::vector<Line> lines =
      find_lines(oracle::periodic_lorentzian(256, 100.25, 0.1), 256, on_cpu);
  ASSERT_EQ(lines.size(), 1);
  EXPECT_NEAR(lines[0].position, 100.25, 1e-3);
  EXPECT_NEAR(lines[0].width, 0.1 * 256 / M_PI, 1e-2);
  EXPECT_NEAR(lines[0].strength, 256, 0.1);
}

}  // namespace
}  // namespace entrospec
